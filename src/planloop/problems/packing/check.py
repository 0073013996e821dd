"""Verify positions. An answer without any has nothing that could confirm it."""

import math
from typing import Any

import numpy as np

from planloop.core.console import count_of, some_of
from planloop.core.solving import Plan, Verdict
from planloop.problems.packing.instance import Instance

_TOLERANCE = 1e-12
"""As a share of the floor's side: enough for sums of decimals, and below any size."""
_NO_PROOF = (
    "That the items do not fit is the solver's finding. The check cannot confirm it: "
    "it rejects this answer only where they fit in a single row or column."
)
_NO_ANSWER = "It is undecided whether the items fit, so there is nothing to check. Allow more time."


def check(instance: Instance, plan: Plan) -> Verdict:
    """The violations of an answer. Its cost is 0, or None where it is malformed."""
    fits, positions = plan.get("fits", ""), plan.get("positions") or []
    if fits is True:
        return _check_positions(instance, positions)
    if fits is not False and fits is not None:
        return Verdict(None, ("`fits` is not true, false or null.",))
    if positions:
        return Verdict(None, ("There are positions, but `fits` is not true.",))
    if fits is False and _fit_in_line(instance):
        return Verdict(0.0, ("The items do fit, side by side in a single row or column.",))
    if fits is False and (np.reshape(instance.items, (-1, 2)) > instance.floor).any():
        return Verdict(0.0)
    return Verdict(0.0, caveat=_NO_ANSWER if fits is None else _NO_PROOF)


def _fit_in_line(instance: Instance) -> bool:
    sizes, floor = np.reshape(instance.items, (-1, 2)), np.array(instance.floor)
    sums = np.array([math.fsum(sides) for sides in sizes.T])
    return bool((sizes <= floor).all() and (sums <= floor * (1 + _TOLERANCE)).any())


def _check_positions(instance: Instance, positions: Any) -> Verdict:
    count = len(instance.items)
    if not isinstance(positions, list) or len(positions) != count:
        return Verdict(None, (f"`positions` is not a list of {count_of(count, 'position')}.",))
    if broken := [item for item, position in enumerate(positions) if not _is_point(position)]:
        return Verdict(None, (f"These items have no position [x, y]: {some_of(broken)}.",))
    floor = np.array(instance.floor, float)
    starts = np.array(positions, float).reshape(-1, 2)
    ends = starts + np.reshape(instance.items, (-1, 2)) - _TOLERANCE * floor
    outside = ((starts < -_TOLERANCE * floor) | (ends > floor)).any(axis=1)
    violations = [f"Item {item} reaches beyond the floor." for item in np.flatnonzero(outside)]
    reaches = (ends[:, None, 0] > starts[:, 0]) & (ends[:, None, 1] > starts[:, 1])
    overlaps = np.triu(reaches & reaches.T, 1)
    for item in np.flatnonzero(overlaps.any(axis=1)):
        others = np.flatnonzero(overlaps[item]).tolist()
        violations.append(f"Item {item} overlaps item{'s' * (len(others) > 1)} {some_of(others)}.")
    return Verdict(0.0, tuple(violations))


def _is_point(position: Any) -> bool:
    is_pair = isinstance(position, list) and len(position) == 2
    return is_pair and all(type(value) in (int, float) and abs(value) < 1e18 for value in position)
