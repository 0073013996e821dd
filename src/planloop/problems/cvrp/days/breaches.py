"""Count the ways in which executed routes break the model, and suggest limits that fit them."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from planloop.core.console import count_of
from planloop.core.results.commands import Breach
from planloop.optimisation.routing.io.columns import LIMITS
from planloop.optimisation.routing.model.check import (
    barred_legs,
    is_late,
    is_overloaded,
    is_too_long,
    route_totals,
)
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.tables.faults import figure

_OFTEN = 0.05
"""The share of routes or days that must break a limit before another is suggested."""
_COVERED = 0.99
"""The share of them that a suggested limit holds. The rest are taken for exceptions."""

# What each kind counts, its sentence, and the limit that it breaks.
_KINDS = {
    "overloaded_route": ("route", "The load is above the capacity on {}.", "capacity"),
    "repeated_customer": ("day", "A customer is on two routes, or twice on one, on {}.", ""),
    "undelivered_order": ("order", "No route delivers {}.", ""),
    "unordered_stop": ("stop", "Nobody ordered {}.", ""),
    "too_many_routes": ("day", "There are more routes than vehicles on {}.", "vehicles"),
    "too_long_route": ("route", "The duration is above its limit on {}.", "max_duration"),
    "late_route": ("route", "A time window is missed on {}.", ""),
    "barred_leg": ("route", "A leg that the distance table bars is driven on {}.", ""),
}


def breaches(instances: Sequence[Instance], settings: CvrpSettings) -> list[Breach]:
    """One entry for each kind of breach that occurs. Days without a record do not count."""
    days = [day for day in instances if day.executed]
    broken: dict[str, list[bool]] = defaultdict(list)
    used: dict[str, list[float]] = defaultdict(list)
    for day in days:
        _examine(day, broken, used)
    found = []
    for kind, (unit, sentence, limit) in _KINDS.items():
        if not (count := sum(broken[kind])):
            continue
        of = len(broken[kind])
        text = sentence.format(f"{count:,} of {count_of(of, unit)}")
        breach = Breach(kind=kind, count=count, of=of, text=text)
        if limit and count >= _OFTEN * of:
            value = _covering(used[limit])
            breach["suggestion"] = {f"problem.{limit}": value}
            breach["text"] += (
                f" The records suggest problem.{limit}={figure(value)}, "
                f"which holds for at least {_COVERED:.0%} of the {unit}s."
            )
            if limit in LIMITS and any(getattr(d, limit) != getattr(settings, limit) for d in days):
                breach["text"] += " Where a days table sets this limit, change it there."
        found.append(breach)
    return found


def _examine(day: Instance, broken: dict[str, list[bool]], used: dict[str, list[float]]) -> None:
    """Add each of the day's verdicts by kind, and what its routes took of each limit."""
    assert day.executed is not None
    routes = [route for route in day.executed.routes if route]
    stops = [stop for route in routes for stop in route]
    visited = set(stops)
    broken["repeated_customer"].append(len(visited) < len(stops))
    broken["undelivered_order"] += (customer not in visited for customer in day.customers)
    broken["unordered_stop"] += (stop not in day.node_of for stop in stops)
    broken["too_many_routes"].append(len(routes) > (day.vehicles or math.inf))
    used["vehicles"].append(len(routes))
    for route in routes:
        # A period has no distances for stops without an order, so its times leave them out.
        ordered = [stop for stop in route if stop in day.node_of]
        load = math.fsum(day.demands[day.node_of[stop]] for stop in set(ordered))
        duration = route_totals(day, ordered).duration
        broken["overloaded_route"].append(is_overloaded(day, load))
        broken["too_long_route"].append(is_too_long(day, duration))
        broken["late_route"].append(is_late(day, ordered))
        # Without a stop that nobody ordered, the route would seem to drive other legs.
        broken["barred_leg"].append(len(ordered) == len(route) and bool(barred_legs(day, route)))
        used["capacity"].append(load)
        used["max_duration"].append(duration)


def _covering(amounts: Sequence[float]) -> float:
    """The least limit that nearly all amounts keep, rounded up to two decimals."""
    amount = float(np.quantile(amounts, _COVERED, method="inverted_cdf"))
    limit = math.ceil(round(amount * 100, 6)) / 100
    return int(limit) if limit.is_integer() else limit
