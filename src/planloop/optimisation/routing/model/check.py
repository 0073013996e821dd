"""Recompute a plan's cost and every constraint from the instance alone."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planloop.core.solving import Plan, Verdict
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.optimisation.routing.model.timetable import moment, timetable
from planloop.tables.faults import figure

_TOLERANCE = 1e-9
_MAX_LATE = 1e-3
_NAMED = 10


class RouteTotals(NamedTuple):
    """A route's load, distance and duration, in the instance's units."""

    load: float
    distance: float
    duration: float


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's total distance, and a sentence for each constraint that it breaks."""
    routes = plan.get("routes") if isinstance(plan, dict) else None
    if not isinstance(routes, list | tuple):
        return Verdict(None, ("The plan needs `routes`: a list of lists of customers.",))
    broken = [
        violation
        for number, route in enumerate(routes, 1)
        for violation in _unreadable(instance, number, route)
    ]
    if broken:
        return Verdict(None, tuple(broken))

    violations = _coverage(instance, routes)
    barred = [
        f"Route {number} drives from {origin} to {destination}, which the distance table bars."
        for number, route in enumerate(routes, 1)
        for origin, destination in barred_legs(instance, route)
    ]
    if barred:
        # Such a leg has neither a length nor a time.
        return Verdict(None, (*violations, *barred))

    totals = [route_totals(instance, route) for route in routes]
    grace = _grace(instance)
    for number, (load, _, duration) in enumerate(totals, 1):
        violations += _lateness(instance, number, routes[number - 1], grace)
        if is_overloaded(instance, load):
            limit = f"the capacity {figure(instance.capacity)}"
            violations.append(f"Route {number} carries {figure(load)}, above {limit}.")
        if is_too_long(instance, duration):
            limit = f"the limit {figure(instance.max_duration)}"
            violations.append(f"Route {number} takes {figure(duration)}, above {limit}.")
    used = sum(1 for route in routes if route)
    if instance.vehicles is not None and used > instance.vehicles:
        violations.append(f"The plan has {used} routes, but the fleet has {instance.vehicles}.")
    return Verdict(math.fsum(total.distance for total in totals), tuple(violations))


def route_totals(instance: Instance, route: Sequence[CustomerId]) -> RouteTotals:
    """A route's load, distance and duration. The duration includes unavoidable waiting."""
    if not route:
        return RouteTotals(0.0, 0.0, 0.0)
    tour = np.array([0, *(instance.node_of[customer] for customer in route), 0])
    distance = math.fsum(instance.distances.between(tour[:-1], tour[1:]).tolist())
    service = math.fsum(instance.service_times[tour[1:-1]].tolist())
    duration = distance * instance.pace + service
    if instance.windows is not None:
        times = timetable(instance, route)
        duration = times.returns - times.leaves
    elif instance.has_durations:
        duration = math.fsum(instance.travel_times(tour[:-1], tour[1:]).tolist()) + service
    return RouteTotals(math.fsum(instance.demands[tour[1:-1]].tolist()), distance, duration)


def barred_legs(instance: Instance, route: Sequence[CustomerId]) -> list[tuple[str, str]]:
    """The two ends of each barred leg that a route drives, as text for a message."""
    if not isinstance(instance.distances, Tabulated):
        return []
    tour = np.array([0, *(instance.node_of[customer] for customer in route), 0])
    barred = np.flatnonzero(instance.distances.is_barred(tour[:-1], tour[1:])).tolist()
    stops = [None, *route, None]

    def name(stop: CustomerId | None) -> str:
        return "the depot" if stop is None else f"customer {some([stop])}"

    return [(name(stops[leg]), name(stops[leg + 1])) for leg in barred]


def is_overloaded(instance: Instance, load: float) -> bool:
    """Whether a load exceeds the capacity by more than rounding."""
    return load > instance.capacity * (1 + _TOLERANCE)


def is_too_long(instance: Instance, duration: float) -> bool:
    """Whether a duration exceeds the limit by more than rounding."""
    excess = duration - instance.max_duration * (1 + _TOLERANCE)
    return excess > 0 and excess > _grace(instance)


def is_late(instance: Instance, route: Sequence[CustomerId]) -> bool:
    """Whether a route misses a time window, the depot's included."""
    return bool(_lateness(instance, 1, route, _grace(instance)))


def plan_change(before: Plan, after: Plan) -> float:
    """The share of the undirected edges of `after`, the depot's too, that `before` lacks."""
    edges = _edges(after)
    return len(edges - _edges(before)) / len(edges) if edges else 0.0


def _grace(instance: Instance) -> float:
    """What rounding may add to a time. It is capped, since files write huge numbers for never."""
    if instance.windows is None:
        return 0.0
    horizon = float(instance.windows[np.isfinite(instance.windows)].max())
    return min(_TOLERANCE * horizon, _MAX_LATE)


def _lateness(
    instance: Instance, number: int, route: Sequence[CustomerId], grace: float
) -> list[str]:
    """A route's first delay, from which its others may follow."""
    if instance.windows is None or not route:
        return []
    times = timetable(instance, route)
    for customer, stop in zip(route, times.stops, strict=True):
        if stop.start > (latest := instance.windows[instance.node_of[customer], 1]) + grace:
            late = f"at {moment(instance, stop.start)}, after its window closes"
            return [
                f"Route {number} reaches customer {some([customer])} {late} "
                f"at {moment(instance, latest)}."
            ]
    if times.returns > (closes := instance.windows[0, 1]) + grace:
        late = f"at {moment(instance, times.returns)}, after the depot closes"
        return [f"Route {number} is back {late} at {moment(instance, closes)}."]
    return []


def _edges(plan: Plan) -> set[frozenset[CustomerId | None]]:
    tours = ([None, *route, None] for route in plan["routes"] if route)
    return {frozenset(edge) for tour in tours for edge in pairwise(tour)}


def _unreadable(instance: Instance, number: int, route: object) -> list[str]:
    if not isinstance(route, list | tuple):
        return [f"Route {number} is not a list of customers."]
    # True and 1.0 both equal 1, so the type is checked before the look-up.
    unknown = [
        stop for stop in route if type(stop) not in (int, str) or stop not in instance.node_of
    ]
    if not unknown:
        return []
    hint = " Routes leave out the depot." if instance.depot in unknown else ""
    return [f"Route {number} visits unknown customers: {some(unknown)}.{hint}"]


def _coverage(instance: Instance, routes: Sequence[Sequence[CustomerId]]) -> list[str]:
    visits = Counter(customer for route in routes for customer in route)
    violations = []
    if missing := [customer for customer in instance.customers if customer not in visits]:
        violations.append(f"Customers not visited: {some(missing)}.")
    if repeated := [customer for customer, count in visits.items() if count > 1]:
        violations.append(f"Customers visited more than once: {some(repeated)}.")
    return violations


def some(customers: Sequence[object]) -> str:
    """The first few customers as text for a message, with a count of the others."""
    more = f" and {len(customers) - _NAMED} more" if len(customers) > _NAMED else ""
    return ", ".join(repr(customer)[:40] for customer in customers[:_NAMED]) + more
