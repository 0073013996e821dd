"""Plans as JSON and as rows, and from a solver's routes and positions."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.optimisation.routing.io import plans as routes_alone
from planloop.optimisation.routing.model.instance import CustomerId
from planloop.problems.loading.formats.columns import PLAN
from planloop.problems.loading.instance import Instance
from planloop.tables.faults import Faults
from planloop.tables.plan_files import sequences
from planloop.tables.reader import read_table

_PLACED = ("item", "x", "y")
_RENAMED = {"x": "east", "y": "north"}


def to_plan(
    instance: Instance, routes: Sequence[Sequence[int]], positions: Sequence[ArrayLike]
) -> Plan:
    """The plan of these routes' nodes, and their items' corners in the order of `cargo.of`."""
    customers, counts = instance.sites.customers, np.diff(instance.cargo.starts).tolist()
    placements = []
    for route, corners in zip(routes, positions, strict=True):
        items = [(customers[node - 1], item) for node in route for item in range(counts[node])]
        places = instance.measured(np.asarray(corners, np.int64).ravel())
        placements += [
            {"customer": customer, "item": item, "x": x, "y": y}
            for (customer, item), x, y in zip(items, places[::2], places[1::2], strict=True)
        ]
    named = [[customers[node - 1] for node in route] for route in routes if len(route)]
    return {"routes": named, "placements": placements}


def placed_items(instance: Instance, plan: Plan) -> dict[CustomerId, list[Json]]:
    """Each customer's items in their order, with size and place. The plan has been checked."""
    places = {(each["customer"], each["item"]): each for each in plan.get("placements", ())}
    return {
        customer: [
            {"item": item, "width": width, "length": length}
            | {axis: places[customer, item][axis] for axis in "xy"}
            for item, (width, length) in enumerate(instance.sizes(node))
        ]
        for customer, node in instance.sites.node_of.items()
    }


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row an item. A stop's demand stands on its first, so the column sums up."""
    items, rows = placed_items(instance, plan), []
    none = dict.fromkeys(("item", "width", "length", "x", "y"))
    for row in routes_alone.plan_rows(instance.sites, plan):
        stop = {_RENAMED.get(name, name): value for name, value in row.items()}
        head = {name: stop.pop(name) for name in ("route", "stop", "customer")}
        for item in items[head["customer"]] or [none]:
            rows.append(head | item | stop)
            stop["demand"] = None
    return rows


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The plan in the instance's ids. Judging it is left to the check."""
    routes: Any
    if (plan := routes_alone.written_plan(path, settings)) is None:
        routes, placements = _from_table(path, settings)
    elif "placements" in plan or not len(instance.cargo.items):
        routes, placements = plan["routes"], plan.get("placements", [])
    else:
        raise InputError(
            f"{path}: there are routes but no placements, so the loads cannot be checked. "
            "Give the plan as .json, .csv or .xlsx, with the place of every item."
        )
    routes = routes_alone.own_routes(routes, path, instance.sites, settings)
    return {"routes": routes, "placements": _in_own_ids(placements, instance)}


def _from_table(path: Path, settings: TableSettings) -> tuple[list[list[str]], Any]:
    rows, faults = read_table(path, PLAN, settings), Faults()
    columns, placements = rows.columns, []
    stops = columns.get("stop", range(len(rows)))
    routes: dict[str, list[str]] = {name: [] for name in columns["route"]}
    taken: dict[tuple[str, int], int] = {}
    for row in chain(*sequences(rows, "route")):
        route, customer = routes[columns["route"][row]], columns["customer"][row]
        first = taken.setdefault((columns["route"][row], stops[row]), row)
        if columns["customer"][first] != customer:
            fault = f"stop {stops[row]} has another customer in {rows.place(first)}."
            faults.add(rows.place(row), f"{fault} Give each stop of a route its own number.")
        if route[-1:] != [customer]:
            route.append(customer)
        cells = {name: columns[name][row] for name in _PLACED}
        if not (blank := [name for name, cell in cells.items() if cell is None]):
            placements.append({"customer": customer, **cells})
        elif len(blank) < len(cells):
            faults.add(rows.place(row), f"the {blank[0]} is missing. Fill in item, x and y.")
    faults.raise_any()
    return list(routes.values()), placements


def _in_own_ids(placements: Any, instance: Instance) -> Any:
    if not isinstance(placements, list):
        return placements
    named = [each for each in placements if isinstance(each, dict) and "customer" in each]
    (ids,) = routes_alone.in_own_ids([[each["customer"] for each in named]], instance.sites)
    for placement, customer in zip(named, ids, strict=True):
        placement["customer"] = customer
        if isinstance(item := placement.get("item"), float) and item.is_integer():
            placement["item"] = int(item)
    return placements
