"""Explain a `.sol` file whose cost or feasibility rests on another rounding of the distances."""

import math
import re
from dataclasses import replace
from pathlib import Path

from planloop.core.solving import Plan, Verdict
from planloop.core.warnings import warn
from planloop.optimisation.routing.model.check import check
from planloop.optimisation.routing.model.distances import Metric
from planloop.optimisation.routing.model.instance import Instance

_COST = re.compile(
    r"^\W*(?:total )?cost\s*[:=]?\s*(\d+(?:[.,](\d+))?(?:e\+?\d\d?)?)\s*$",
    re.IGNORECASE | re.MULTILINE,
)
_REMEDIES: dict[Metric, str] = {
    "exact": "problem.distance=exact",
    "rounded": "problem.distance=rounded",
    "truncated": "problem.distance=truncated",
    "tenths": "problem.distance=tenths",
    "ceiling": "EDGE_WEIGHT_TYPE CEIL_2D without problem.distance",
    "floor": "EDGE_WEIGHT_TYPE FLOOR_2D without problem.distance",
}


def warn_of_rounding(text: str, path: Path, instance: Instance, plan: Plan) -> None:
    """Warn if the text states another cost than ours, or only our rounding breaks its plan."""
    own, stated = check(instance, plan), _COST.search(text)
    is_same = stated is None or _has_cost(own, stated)
    # Only collections of benchmarks disagree on the rounding.
    if own.cost is None or (is_same and (own.feasible or not instance.numbered)):
        return
    others = {
        remedy: check(replace(instance, distances=instance.distances.rounded(metric)), plan)
        for metric, remedy in _REMEDIES.items()
    }
    matching = [key for key, other in others.items() if stated is None or _has_cost(other, stated)]
    if stated:
        # Few decimals can fit several roundings, so an exact hit comes first.
        matching.sort(key=lambda key: not _has_cost(others[key], stated, leeway=0))
    mending = [key for key in matching if others[key].feasible and not own.feasible]
    if stated is None or is_same:
        # Rounding everything down shortens any route, so that explains nothing.
        if mending and mending[0] != _REMEDIES["floor"]:
            fault = "this plan breaks a limit only under the present rounding of the distances."
            warn(path, f"{fault} It keeps the limits with {mending[0]}.")
        return
    fault = f"it states the cost {stated[1]}, but its routes cost {own.cost:.10g} here."
    if not matching:
        remedy = "Check that the plan belongs to this instance, or correct its cost."
        warn(path, f"{fault} No value of problem.distance gives the stated cost. {remedy}")
    else:
        also = ", and the plan then keeps the limits on time" if mending else ""
        warn(path, f"{fault} With {(mending or matching)[0]} they cost as stated{also}.")


def _has_cost(verdict: Verdict, stated: re.Match[str], leeway: float = 0.999) -> bool:
    """Whether the cost is as stated, to within the last decimal, which may be cut off."""
    tolerance = 10.0 ** -len(stated[2]) if stated[2] else 0.5
    cost = float(stated[1].replace(",", "."))
    return verdict.cost is not None and math.isclose(
        verdict.cost, cost, rel_tol=1e-6, abs_tol=leeway * tolerance
    )
