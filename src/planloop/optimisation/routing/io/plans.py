"""Plans as `.sol` text, JSON and rows."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.optimisation.routing.io.columns import PLAN
from planloop.optimisation.routing.io.stated_cost import warn_of_rounding
from planloop.optimisation.routing.model.full_loads import name_loads
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.optimisation.routing.model.timetable import timetable
from planloop.tables.cells.clocks import clock_text
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import file_text
from planloop.tables.files.text import numbered_lines
from planloop.tables.plan_files import json_plan, sequences
from planloop.tables.reader import read_table

_ROUTE = re.compile(r"route\s*+#?\s*\d+\s*:(.*)", re.IGNORECASE)
_REMARK = re.compile(r"(?!route\s*+#?\s*\d)[a-z].*", re.IGNORECASE)


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The plan in the instance's ids. Judging it, unknown customers too, is left to the check."""
    plan = written_plan(path, settings)
    routes = _table_routes(path, settings) if plan is None else plan["routes"]
    return {"routes": own_routes(routes, path, instance, settings)}


def own_routes(routes: Any, path: Path, instance: Instance, settings: TableSettings) -> Any:
    """A file's routes in the instance's ids. A `.sol` file's cost is compared with theirs."""
    routes = in_own_ids(routes, instance)
    if (text := _sol_text_in(path, settings)) is not None:
        warn_of_rounding(text, path, instance, {"routes": routes})
    return routes


def written_plan(path: Path, settings: TableSettings) -> Plan | None:
    """The plan in a `.sol` or JSON file, or None where the file is a table."""
    if (text := _sol_text_in(path, settings)) is not None:
        return {"routes": _sol_routes(text, path)}
    return json_plan(path, settings, "routes", '{"routes": [[5, 3], [8]]}', ".sol, .json")


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row a stop, with the load and the distance summed from the start of its route."""
    axes = {"latitude": 1, "longitude": 0} if instance.geographic else {"x": 0, "y": 1}
    rows = []
    for number, route in enumerate(filter(None, plan["routes"]), 1):
        tour = np.array([0, *(instance.node_of[customer] for customer in route)])
        driven = instance.distances.between(tour[:-1], tour[1:]).cumsum()
        loads = instance.demands[tour[1:]].cumsum()
        times = _times(instance, route)
        for stop, (customer, node) in enumerate(zip(route, tour[1:], strict=True)):
            row = {
                "route": number,
                "stop": stop + 1,
                "customer": instance.full_loads.get(customer, customer),
                "demand": float(instance.demands[node]),
                "load_so_far": round(float(loads[stop]), 6),
                "distance_so_far": round(float(driven[stop]), 6),
                **times[stop],
            }
            if instance.coordinates is not None:
                row |= {name: float(instance.coordinates[node, at]) for name, at in axes.items()}
            rows.append(row)
    return rows


def sol_text(instance: Instance, plan: Plan, cost: float) -> str:
    """The plan in CVRPLIB's `.sol` format."""
    lines = []
    for number, route in enumerate(filter(None, plan["routes"]), 1):
        for customer in route:
            if len(str(customer).split()) != 1:
                raise InputError(
                    f"--out: the id {quoted(customer)} has a space, which a .sol file "
                    "cannot hold. Write the plan as .json, .csv or .xlsx."
                )
        lines.append(f"Route #{number}: {' '.join(map(str, route))}")
    return "\n".join([*lines, f"Cost {cost:.6f}".rstrip("0").rstrip("."), ""])


def _times(instance: Instance, route: Sequence[CustomerId]) -> list[Json]:
    """Each stop's columns of times, which only an instance with windows has."""
    if instance.windows is None:
        return [{} for _ in route]

    def cell(time: float) -> str | float | None:
        return None if math.isinf(time) else clock_text(time) if instance.clock else round(time, 6)

    table, rows = timetable(instance, route), []
    for customer, stop in zip(route, table.stops, strict=True):
        earliest, latest = instance.windows[instance.node_of[customer]].tolist()
        times = stop._asdict() | {"earliest": earliest, "latest": latest}
        times |= {"leaves_depot": table.leaves, "back_at_depot": table.returns}
        rows.append({name: cell(time) for name, time in times.items()})
    return rows


def _sol_text_in(path: Path, settings: TableSettings) -> str | None:
    suffix = path.suffix.lower()
    text = file_text(path, settings) or "" if suffix in (".sol", ".txt") else ""
    # Excel saves a table of Unicode text as .txt too.
    return text if suffix == ".sol" or _ROUTE.search(text) else None


def _sol_routes(text: str, path: Path) -> list[list[str]]:
    routes, faults, file = [], Faults(), Place(str(path))
    for number, line in numbered_lines(text):
        if route := _ROUTE.fullmatch(line):
            routes.append(route[1].split())
        elif not _REMARK.fullmatch(line):
            fault = f"{quoted(line)} is not a route. Write it like 'Route #1: 5 3 8'."
            faults.add(file.at(number), fault)
    if not routes and not faults:
        faults.add(file, "there is no route. Write each like 'Route #1: 5 3 8'.")
    faults.raise_any()
    return routes


def _table_routes(path: Path, settings: TableSettings) -> list[list[str]]:
    rows = read_table(path, PLAN, settings)
    return [[rows.columns["customer"][row] for row in route] for route in sequences(rows, "route")]


def in_own_ids(routes: Any, instance: Instance) -> Any:
    """The routes in the instance's ids, so that 7, 7.0 and "7" name the same customer."""
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        return routes
    own: dict[str, CustomerId] = {str(customer): customer for customer in instance.customers}
    if instance.depot is not None:
        own[str(instance.depot)] = instance.depot

    def spelt(stop: Any) -> str:
        return parse_id(str(stop).strip()) if type(stop) in (int, float, str) else ""

    matches = match_ids((spelt(stop) for route in routes for stop in route), own)
    routes = [[own.get(matches.get(spelt(stop), ""), stop) for stop in route] for route in routes]
    return name_loads(routes, instance)
