"""Turn the rows of an `executed` or `planned` table into a day's `Record`."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Self

import numpy as np

from planloop.core.solving import Plan
from planloop.optimisation.routing.model.instance import CustomerId, Instance, Record
from planloop.tables.cells.ids import match_ids, natural_order
from planloop.tables.declaration import StackedRows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.history.reader import rows_by_date


@dataclass(frozen=True)
class RouteRows:
    """One day's routes as a table spells them, with any rows for the depot."""

    routes: Sequence[Sequence[str]]
    vehicles: Sequence[str | None]
    place: Callable[[str], Place]
    """The first row that has this id."""

    @classmethod
    def of(cls, record: Record, place: Place) -> Self:
        """A stored record's routes, whose faults are all reported at `place`."""
        routes = [list(map(str, route)) for route in record.routes]
        return cls(routes, record.vehicles or [None] * len(routes), lambda _: place)

    @property
    def start(self) -> Place:
        """The row of the first route's first stop."""
        return self.place(self.routes[0][0])


def stops_by_date(rows: StackedRows, faults: Faults) -> dict[dt.date | None, RouteRows]:
    """Each date's routes in the order of their ids, with stops in that of their numbers."""
    ids, numbers, vehicles = rows.get("customer"), rows.get("stop"), rows.get("vehicle")
    route_ids = rows.get("route")

    def vehicle_of(route: list[int]) -> str | None:
        named = [row for row in route if vehicles[row] is not None]
        for row in [row for row in named if vehicles[row] != vehicles[named[0]]][:1]:
            both = f"{quoted(vehicles[named[0]])} and {quoted(vehicles[row])}"
            fault = f"this route has two vehicles, {both}."
            faults.add(rows.place(row), f"{fault} Give each vehicle a route of its own.")
        return vehicles[named[0]] if named else None

    def stops_of(stops: list[int]) -> RouteRows:
        day = defaultdict(list)
        for row in stops:
            day[route_ids[row]].append(row)
        names = sorted(day, key=natural_order)
        routes = [sorted(day[name], key=numbers.__getitem__) for name in names]
        firsts = {ids[row]: row for row in sorted(chain(*routes), reverse=True)}
        spelt = [[ids[row] for row in route] for route in routes]
        return RouteRows(
            spelt, list(map(vehicle_of, routes)), lambda name: rows.place(firsts[name])
        )

    days = rows_by_date(rows, "route", "customer", "stop")
    return {date: stops_of(day) for date, day in days.items()}


def spelling_of(stops: RouteRows, day: Instance, base: Instance) -> dict[str, CustomerId]:
    """The id that the day or the base has for each stop, so that 7 and 007 are one customer."""
    names = dict.fromkeys(name for route in stops.routes for name in route)
    known = (*base.customers, *day.customers, day.depot)
    own = {str(each): each for each in known if each is not None}
    matches = match_ids(names, own)

    def spelt(name: str) -> CustomerId:
        if day.numbered and name.isdecimal() and len(name) < 16:
            return int(name)
        return own[matches[name]] if name in matches else name

    return {name: spelt(name) for name in names}


def record_of(stops: RouteRows, spelling: Mapping[str, CustomerId], sites: Instance) -> Record:
    """The record of these routes, with their length.

    `sites` has the distances of all stops. A route through the depot counts as two.
    """
    routes, vehicles = [], []
    for route, vehicle in zip(stops.routes, stops.vehicles, strict=True):
        for at_depot, trip in groupby(map(spelling.__getitem__, route), lambda s: s == sites.depot):
            if not at_depot:
                routes.append(tuple(trip))
                vehicles.append(vehicle)
    distance = total_distance(routes, sites)
    return Record(tuple(routes), distance, tuple(vehicles) if any(vehicles) else ())


def total_distance(routes: Sequence[Sequence[CustomerId]], sites: Instance) -> float:
    """The length of the routes, or NaN where a stop is not among the sites."""
    tour = [0]
    for route in filter(None, routes):
        tour += [*(sites.node_of.get(stop, -1) for stop in route), 0]
    nodes = np.array(tour)
    if (nodes < 0).any():
        return math.nan
    return math.fsum(sites.distances.between(nodes[:-1], nodes[1:]).tolist())


def plan_of(record: Record | None) -> Plan | None:
    """A record's routes and vehicles as a plan."""
    if record is None:
        return None
    plan: Plan = {"routes": [list(route) for route in record.routes]}
    return plan | {"vehicles": list(record.vehicles)} if record.vehicles else plan


KINDS = ("executed", "planned")
