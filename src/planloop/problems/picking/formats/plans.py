"""Plans as JSON and as pick lists."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.problems.picking.formats.columns import PLAN
from planloop.problems.picking.instance import Instance
from planloop.tables.cells.ids import match_ids
from planloop.tables.faults import Faults, quoted
from planloop.tables.plan_files import json_plan, sequences, with_integers
from planloop.tables.reader import read_table

_EXAMPLE = '{"batches": [{"orders": [1, 2], "tour": [0, 17, 5, 0]}]}'


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The batches in a JSON file or a pick list."""
    if (plan := json_plan(path, settings, "batches", _EXAMPLE)) is None:
        return {"batches": _listed_batches(path, instance, settings)}
    return {"batches": with_integers(plan["batches"])}


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row an order line, in walking order. A column that is empty throughout is left out."""
    batches = [batch for batch in plan["batches"] if batch["orders"]]
    rows = [
        {"batch": number, **row}
        for number, batch in enumerate(batches, 1)
        for row in pick_list(instance, batch)
    ]
    names = {"product": instance.products, "location": instance.locations}
    empty = [name for name, values in names.items() if not any(values)]
    return [{name: value for name, value in row.items() if name not in empty} for row in rows]


def pick_list(instance: Instance, batch: Json) -> Iterator[Json]:
    """One batch's order lines, in the order in which its tour reaches them."""
    waiting: dict[int, list[tuple[int, int, int]]] = {}
    basket = 1
    for order in (number - 1 for number in batch["orders"]):
        for line in instance.lines_of(order):
            waiting.setdefault(int(instance.vertices[line]), []).append((order, basket, line))
        basket += int(instance.needs[order])
    tour = np.array([0, *batch["tour"]])
    walked = instance.layout.ways.between(tour[:-1], tour[1:]).cumsum().tolist()
    stop = 0
    for vertex, distance in zip(batch["tour"], walked, strict=True):
        stop += vertex in waiting
        aisle, position = instance.layout.spots[vertex].tolist()
        for order, basket, line in waiting.pop(vertex, ()):
            yield {
                "stop": stop,
                "aisle": aisle,
                "position": position,
                "location": instance.locations[line],
                "product": instance.products[line],
                "quantity": int(instance.quantities[line]),
                "order": instance.orders[order],
                "basket": basket,
                "distance_so_far": round(distance, 6),
                "vertex": vertex,
            }


def _listed_batches(path: Path, instance: Instance, settings: TableSettings) -> list[Json]:
    faults = Faults()
    rows = read_table(path, PLAN, settings)
    numbers = {order: number for number, order in enumerate(instance.orders, 1)}
    matches = match_ids(rows.columns["order"], numbers)
    batches: dict[str, Any] = {name: (set(), [0]) for name in rows.columns["batch"]}
    for row in chain(*sequences(rows, "batch")):
        batch, order, vertex = (rows.columns[name][row] for name in ("batch", "order", "vertex"))
        if order not in matches:
            fault = f"order {quoted(order)} is not in {instance.name}. Name the list's own orders."
            faults.add_once(rows.place(row), fault)
            continue
        orders, tour = batches[batch]
        orders.add(numbers[matches[order]])
        if vertex != tour[-1]:
            tour.append(vertex)
    faults.raise_any()
    return [{"orders": sorted(orders), "tour": [*tour, 0]} for orders, tour in batches.values()]
