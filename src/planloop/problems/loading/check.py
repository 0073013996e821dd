"""Recompute a plan's cost and every constraint from the instance alone."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from planloop.core.console import count_of, some_of
from planloop.core.solving import Plan, Verdict
from planloop.optimisation.routing.model.check import check as check_routes
from planloop.optimisation.routing.model.check import some
from planloop.optimisation.routing.model.instance import MAX_VALUE, CustomerId
from planloop.problems.loading.instance import Instance
from planloop.tables.faults import figure

ItemId: TypeAlias = tuple[CustomerId, int]
Box: TypeAlias = tuple[float, float, float, float]
"""x, y, width and length."""

_TOLERANCE = 1e-9
_SHAPE = '{"customer": 5, "item": 0, "x": 0, "y": 12}'
_MAX_NAMED = 10


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's length and its violations, of the routes and of the items' placements."""
    verdict = check_routes(instance.sites, plan)
    if verdict.cost is None:
        return verdict
    placements = plan.get("placements", [])
    if not isinstance(placements, list | tuple):
        fault = f"The plan needs `placements`: a list of objects like {_SHAPE}."
        return Verdict(verdict.cost, (*verdict.violations, fault))
    boxes, violations = _boxes(instance, placements)
    placed: dict[CustomerId, list[ItemId]] = {}
    for item in boxes:
        placed.setdefault(item[0], []).append(item)
    violations += _beyond_the_floor(instance, boxes)
    for number, route in enumerate(plan["routes"], 1):
        load = [item for customer in dict.fromkeys(route) for item in placed.get(customer, ())]
        violations += _overlaps(instance, number, load, boxes)
    return Verdict(verdict.cost, (*verdict.violations, *violations))


def _boxes(instance: Instance, placements: Sequence[Any]) -> tuple[dict[ItemId, Box], list[str]]:
    """Where each item stands, and what is wrong with the list itself."""
    sizes = {customer: instance.sizes(node) for customer, node in instance.sites.node_of.items()}
    boxes: dict[ItemId, Box] = {}
    violations = []
    for number, placement in enumerate(placements, 1):
        if not _is_well_formed(placement):
            violations.append(f"Placement {number} is not an object like {_SHAPE}.")
            continue
        customer, index = item = placement["customer"], placement["item"]
        if customer not in sizes:
            violations.append(f"Placement {number} is for the unknown customer {some([customer])}.")
        elif not 0 <= index < len(sizes[customer]):
            has = f"{count_of(len(sizes[customer]), 'item')}, counted from 0"
            violations.append(f"Placement {number} is for {_name(item)}, who has {has}.")
        elif item in boxes:
            violations.append(f"Placement {number} places {_name(item)} a second time.")
        else:
            width, length = sizes[customer][index]
            boxes[item] = placement["x"], placement["y"], width, length
    violations = _shortened(violations)
    items = ((customer, index) for customer, own in sizes.items() for index in range(len(own)))
    if missing := [_name(item) for item in items if item not in boxes]:
        violations.append(f"Items without a placement: {some_of(missing)}.")
    return boxes, violations


def _is_well_formed(placement: Any) -> bool:
    # True equals 1, and NaN would pass every comparison below.
    return (
        isinstance(placement, dict)
        and type(placement.get("customer")) in (int, str)
        and type(placement.get("item")) is int
        and all(type(placement.get(axis)) in (int, float) for axis in "xy")
        and all(abs(placement[axis]) <= MAX_VALUE for axis in "xy")
    )


def _beyond_the_floor(instance: Instance, boxes: dict[ItemId, Box]) -> list[str]:
    floor, violations = instance.floor, []
    for item, (x, y, width, length) in boxes.items():
        for axis, start, size, side in zip("xy", (x, y), (width, length), floor, strict=True):
            if start < -_TOLERANCE * side or start + size > side * (1 + _TOLERANCE):
                span = f"{axis} from {figure(start)} to {figure(start + size)}"
                violations.append(
                    f"The place of {_name(item)} covers {span}, beyond the floor's 0 to "
                    f"{figure(side)}."
                )
    return _shortened(violations)


def _overlaps(
    instance: Instance, number: int, load: Sequence[ItemId], boxes: dict[ItemId, Box]
) -> list[str]:
    """Each item's first overlap. Items may touch."""
    figures = np.array([boxes[item] for item in load], np.float64).reshape(-1, 4)
    starts = figures[:, :2]
    ends = starts + figures[:, 2:] - _TOLERANCE * np.array(instance.floor)
    violations = []
    for at, item in enumerate(load):
        crossed = ((starts[:at] < ends[at]) & (starts[at] < ends[:at])).all(axis=1)
        if crossed.any():
            other = load[int(crossed.argmax())]
            violations.append(f"On route {number}, {_name(item)} overlaps {_name(other)}.")
    return _shortened(violations)


def _name(item: ItemId) -> str:
    return f"item {item[1]} of customer {some([item[0]])}"


def _shortened(violations: list[str]) -> list[str]:
    more = len(violations) - _MAX_NAMED
    return violations[:_MAX_NAMED] + ([f"And {more:,} more like these."] if more > 0 else [])
