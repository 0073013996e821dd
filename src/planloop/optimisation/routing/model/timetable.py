"""When a vehicle reaches and leaves each stop of its route."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.tables.cells.clocks import clock_text
from planloop.tables.faults import figure


class Stop(NamedTuple):
    """When a vehicle arrives at a customer, starts its service, and leaves."""

    arrival: float
    start: float
    departure: float


class Timetable(NamedTuple):
    """When a vehicle leaves the depot, serves each stop, and returns."""

    leaves: float
    stops: list[Stop]
    returns: float


def timetable(instance: Instance, route: Sequence[CustomerId]) -> Timetable:
    """The shortest shift for the route, and of those the earliest.

    A later departure saves waiting, until none is left or a stop is about to be late.
    """
    nodes = np.array([instance.node_of[customer] for customer in route], np.intp)
    windows = instance.windows_of(np.append(0, nodes))
    opens = float(windows[0, 0])
    earliest = _driven(instance, nodes.tolist(), opens)
    waited, leeway = 0.0, math.inf
    for stop, latest in zip(earliest.stops, windows[1:, 1].tolist(), strict=True):
        waited += stop.start - stop.arrival
        leeway = min(leeway, waited + latest - stop.start)
    delay = min(waited, leeway)
    return _driven(instance, nodes.tolist(), opens + delay) if delay > 0 else earliest


def moment(instance: Instance, time: float) -> str:
    """A time for a message, in the user's notation and exact enough to show what is late."""
    return clock_text(time, seconds=True) if instance.clock else figure(time)


def _driven(instance: Instance, nodes: list[int], leaves: float) -> Timetable:
    tour = np.array([0, *nodes, 0])
    *legs, home = instance.travel_times(tour[:-1], tour[1:]).tolist()
    opening = instance.windows_of(tour[1:-1])[:, 0].tolist()
    services = instance.service_times[tour[1:-1]].tolist()
    now, stops = leaves, []
    for leg, opens, service in zip(legs, opening, services, strict=True):
        start = max(now + leg, opens)
        stops.append(Stop(now + leg, start, start + service))
        now = start + service
    return Timetable(leaves, stops, now + home)
