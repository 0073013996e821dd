"""Recompute a plan's length and every constraint from the instance alone."""

from itertools import chain
from typing import Any

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Plan, Verdict
from planloop.problems.picking.instance import Instance
from planloop.tables.faults import quoted

_MAX_NAMED = 20
_SHAPE = 'A plan is {"batches": [{"orders": [1, 2], "tour": [0, 17, 5, 0]}]}, in whole numbers.'


def check(instance: Instance, plan: Plan) -> Verdict:
    """The total length of the plan's tours, and its violations."""
    batches = plan.get("batches")
    if not isinstance(batches, list) or not all(map(_is_batch, batches)):
        return Verdict(None, (_SHAPE,))
    count = len(instance.orders)
    unknown = _unknown(batches, "orders", "order", 1, count)
    unknown += _unknown(batches, "tour", "vertex", 0, instance.layout.vertices - 1)
    if unknown:
        return Verdict(None, tuple(unknown))
    holders, numbers = _flat(batches, "orders")
    orders = numbers - 1
    times = np.bincount(orders, minlength=count)
    loads = np.bincount(holders, instance.needs[orders])
    violations = [
        *(f"{_order(instance, order)} is in no batch." for order in _first(times == 0)),
        *(f"{_order(instance, at)} is picked {times[at]} times." for at in _first(times > 1)),
        *(
            f"Batch {at + 1} needs {loads[at]:g} baskets, and a trolley has {instance.baskets}."
            for at in _first(loads > instance.baskets)
        ),
    ]
    holder_of = np.full(count, -1)
    holder_of[orders] = holders
    violations += _missed(instance, batches, holder_of[instance.line_orders])
    return Verdict(round(float(tour_lengths(instance, batches).sum()), 6), tuple(violations))


def tour_lengths(instance: Instance, batches: list[Any]) -> Floats:
    """Each batch's tour length, from the depot and back, by shortest paths between its stops."""
    walkers, vertices = _flat([{"tour": [*batch["tour"], 0]} for batch in batches], "tour")
    legs = instance.layout.ways.between(np.roll(vertices, 1), vertices)
    return np.bincount(walkers, legs, len(batches)).astype(float)


def plan_change(before: Plan, after: Plan) -> float:
    """1 if the plans differ, and else 0: orders never return, so another day's plan is all new."""
    return float(before != after)


def _is_batch(batch: Any) -> bool:
    return isinstance(batch, dict) and all(
        isinstance(batch.get(key), list) and set(map(type, batch[key])) <= {int}
        for key in ("orders", "tour")
    )


def _unknown(batches: list[Any], key: str, thing: str, least: int, most: int) -> list[str]:
    return [
        f"Batch {number} has the {thing} {quoted(value)}, which is not one of {least} to {most}."
        for number, batch in enumerate(batches, 1)
        for value in batch[key]
        if not least <= value <= most
    ][:_MAX_NAMED]


def _flat(batches: list[Any], key: str) -> tuple[Ints, Ints]:
    """All the lists' values, after the batch of each."""
    lists = [batch[key] for batch in batches]
    sizes = np.fromiter(map(len, lists), np.int64)
    return np.repeat(np.arange(len(lists)), sizes), np.fromiter(chain(*lists), np.int64)


def _missed(instance: Instance, batches: list[Any], pickers: Ints) -> list[str]:
    walkers, vertices = _flat(batches, "tour")
    size = instance.layout.vertices
    visited = np.isin(pickers * size + instance.vertices, walkers * size + vertices)
    return [
        f"{_order(instance, instance.line_orders[line])} has an item at vertex "
        f"{instance.vertices[line]}, where the tour of batch {pickers[line] + 1} does not stop."
        for line in _first(~visited & (pickers >= 0))
    ]


def _first(faulty: Any) -> Ints:
    return np.flatnonzero(faulty)[:_MAX_NAMED]


def _order(instance: Instance, order: int) -> str:
    number, name = str(order + 1), instance.orders[order]
    return f"Order {number}" if name == number else f"Order {number} ({quoted(name)})"
