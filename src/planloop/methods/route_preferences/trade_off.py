"""Try blends of the distances and the learned costs on the validation days.

The blend that comes closest to the driven routes is what an adherence of 1 means. The blends below
it show a manager what the habits cost.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

from planloop.core.charts import Chart
from planloop.core.errors import NoPlanError
from planloop.core.method import Example
from planloop.core.solving import Json
from planloop.methods.route_preferences.costs.model import ArcModel
from planloop.methods.route_preferences.metrics import ARC_DIFFERENCE, EXTRA_DISTANCE, differences
from planloop.methods.route_preferences.search import plan_routes
from planloop.optimisation.kernels.budget import Steps
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.protocol import RoutingProblem
from planloop.optimisation.routing.solve import to_plan

_WEIGHTS = (0.0, 0.25, 0.5, 0.7, 0.85, 0.92, 0.97, 1.0)
"""The share of the learned costs in each blend. Plans change fastest near the top."""
_NOISE = 0.02
"""A gain in arc difference that a few days cannot tell from chance."""
# These bound the work.
_MAX_DAYS = 12
_STEPS_PER_CUSTOMER, _MAX_STEPS = 200, 60_000


def trade_off(
    problem: RoutingProblem, model: ArcModel, validation: Sequence[Example[Instance]], seed: int
) -> Json:
    """The mean of each metric for each blend, on the newest validation days that have plans."""
    days = []
    for example in validation[-_MAX_DAYS:]:
        with suppress(NoPlanError):
            days.append(_measured(problem, model, example, seed))
    if not days:
        return {}
    means = {
        name: [fmean(own[name] for own in point) for point in zip(*days, strict=True)]
        for name in days[0][0]
    }
    return {"days": len(days), "weight": list(_WEIGHTS), **means}


def best_weight(found: Json, limits: Mapping[str, float]) -> float:
    """The weight with the least arc difference, within the limits if any is.

    The learned costs alone are preferred, unless a blend is clearly closer. Among blends that are
    about equally close, the lowest weight wins, since it drives the least.
    """
    if not found:
        return 1.0
    points = range(1, len(found["weight"]))
    known = {name: limit for name, limit in limits.items() if name in found}
    allowed = [at for at in points if all(found[n][at] <= limit for n, limit in known.items())]
    by_weight = {found["weight"][at]: found[ARC_DIFFERENCE.name][at] for at in allowed or points}
    least = min(by_weight.values())
    if by_weight.get(1, math.inf) <= least + _NOISE:
        return 1.0
    return float(min(weight for weight, own in by_weight.items() if own <= least + _NOISE / 2))


def trade_off_chart(found: Json, full_weight: float) -> Chart:
    """Extra distance against arc difference, for adherences from 0 to 1."""
    count = found["weight"].index(full_weight) + 1
    line = found[ARC_DIFFERENCE.name][:count], found[EXTRA_DISTANCE.name][:count]
    caption = (
        f"Each point is one value of method.adherence, on the newest {found['days']} validation "
        "periods. Further left, the dispatcher has less to change. Further down, the routes are "
        "shorter. At 0% they are as long as those that were driven."
    )
    labels = [f"{weight / full_weight:.2g}" for weight in found["weight"][:count]]
    return Chart("Extra distance", "Arc difference", {"adherence": line}, caption, labels)


def _measured(
    problem: RoutingProblem, model: ArcModel, example: Example[Instance], seed: int
) -> list[dict[str, float]]:
    """The model sees only the weeks before this day's, as it would in weekly use."""
    instance, routing = example.instance, problem.routing_model(example.instance)
    assert instance.executed is not None
    memory = model.memory.before_week_of(example.date)
    learned, points = replace(model, memory=memory).costs(instance, example.date), []
    budget = Steps(min(_STEPS_PER_CUSTOMER * len(instance.customers), _MAX_STEPS))
    for weight in _WEIGHTS:
        costs = (1 - weight) * routing.distances + weight * learned
        plan = to_plan(instance, plan_routes(routing, costs, budget, seed))
        distance = problem.check(instance, plan).cost or 0.0
        points.append(differences(plan["routes"], distance, instance.executed))
    return points
