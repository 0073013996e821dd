"""Recompute a plan's cost and every constraint from the instance and the settings alone."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from planloop.core.solving import Plan, Verdict
from planloop.problems.timber.duties import (
    Duty,
    Trip,
    clock,
    cost_parts,
    duties_of,
    trips_of,
    unmet_demand,
)
from planloop.problems.timber.formats.names import LARGEST, ids_of
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.locks import broken_locks_and_bans
from planloop.problems.timber.settings import TimberSettings
from planloop.tables.faults import figure, quoted

_TOLERANCE = 1e-6
_NUMBERS = (int, float, np.integer, np.floating)


def check(instance: Instance, plan: Plan, settings: TimberSettings) -> Verdict:
    """The plan's cost and violations. It has no cost if malformed, or if a drive has no road."""
    if unreadable := unreadable_trips(instance, plan):
        return Verdict(None, tuple(unreadable))
    trips = trips_of(plan)
    duties = duties_of(instance, trips, settings)
    violations = (
        *(fault for duty in duties for fault in _of_duty(instance, duty, settings)),
        *_loaders(duties, settings),
        *_stocks(instance, trips),
        *_weekly_trips(trips, settings),
        *broken_locks_and_bans(duties, settings),
    )
    on_roads = all(stage.km is not None for duty in duties for stage in duty.stages)
    return Verdict(_cost(instance, duties, settings) if on_roads else None, violations)


def executed_cost(instance: Instance, settings: TimberSettings) -> float | None:
    """The cost of the week's executed plan, or None without one.

    Negative waits, tonnes above the demand and drives without a road count as nothing.
    """
    if instance.executed is None:
        return None
    return _cost(instance, duties_of(instance, trips_of(instance.executed), settings), settings)


def unreadable_trips(instance: Instance, plan: object) -> list[str]:
    """A message for each trip that is malformed or names an unknown id."""
    trips = plan.get("trips") if isinstance(plan, dict) else None
    fields = ", ".join(Trip._fields)
    if not isinstance(trips, list | tuple):
        return [f"The plan needs `trips`: a list of objects with {fields}."]
    ids, faults = ids_of(instance), []
    for number, trip in enumerate(trips, 1):
        if not isinstance(trip, dict):
            faults.append(f"Trip {number} is not an object with {fields}.")
            continue
        for name in Trip._fields:
            value = trip.get(name)
            if value is None:
                faults.append(f"Trip {number} has no {name}.")
            elif name in ids:
                if not isinstance(value, str) or value not in ids[name]:
                    faults.append(f"Trip {number} names the unknown {name} {quoted(value)}.")
            elif not _is_number(value) or (name == "day" and value != int(value)):
                kind = "whole number" if name == "day" else "number"
                faults.append(f"Trip {number} has the {name} {quoted(value)}, not a usable {kind}.")
    return faults


def _is_number(value: object) -> bool:
    return bool(
        isinstance(value, _NUMBERS) and not isinstance(value, bool) and -LARGEST < value < LARGEST
    )


def _cost(instance: Instance, duties: Sequence[Duty], settings: TimberSettings) -> float:
    return math.fsum(part.cost for part in cost_parts(instance, duties, settings))


def _of_duty(instance: Instance, duty: Duty, settings: TimberSettings) -> Iterator[str]:
    for fault in (*_trips(instance, duty, settings), *_times(duty, settings)):
        yield f"Truck {duty.truck.id} on day {duty.day} {fault}."


def _trips(instance: Instance, duty: Duty, settings: TimberSettings) -> Iterator[str]:
    if not 0 <= duty.day < instance.days:
        yield f"works outside the week, whose days are 0 to {instance.days - 1}"
    network = instance.network
    for trip in duty.trips:
        load = f"carries {figure(trip.tonnes)} t from {trip.forest}"
        if trip.tonnes <= 0:
            yield f"{load}, but a trip carries more than 0"
        if trip.tonnes > duty.truck.capacity + _TOLERANCE:
            yield f"{load}, above its capacity of {figure(duty.truck.capacity)} t"
        if trip.load_start % settings.loading_step:
            start = f"loads at {trip.forest} at minute {figure(trip.load_start)}"
            yield f"{start}, which is no multiple of {settings.loading_step}"
        if trip.unload_start not in network.slots[network.mills.index(trip.mill)]:
            start = f"unloads at {trip.mill} at minute {figure(trip.unload_start)}"
            yield f"{start}, when none of the mill's slots starts"


def _times(duty: Duty, settings: TimberSettings) -> Iterator[str]:
    for stage in duty.stages:
        if stage.km is None:
            yield f"drives from {stage.origin} to {stage.destination}, where there is no road"
        if stage.end < stage.start - _TOLERANCE:
            arrival = f"reaches {stage.origin} at {clock(stage.start)}"
            yield f"{arrival}, too late for its slot at {clock(stage.end)}"
    leaves, returns = duty.stages[0].start, duty.stages[-1].end
    if leaves < settings.day_start - _TOLERANCE:
        yield f"leaves at {clock(leaves)}, before the day starts at {clock(settings.day_start)}"
    if returns > settings.day_end + _TOLERANCE:
        yield f"returns at {clock(returns)}, after the day ends at {clock(settings.day_end)}"
    if returns - leaves > settings.longest_duty + _TOLERANCE:
        yield f"works {figure(returns - leaves)} minutes, above the limit {settings.longest_duty}"


def _loaders(duties: Sequence[Duty], settings: TimberSettings) -> Iterator[str]:
    trips = [trip for duty in duties if not duty.truck.self_loading for trip in duty.trips]
    loading = Counter((trip.forest, trip.day, trip.load_start) for trip in trips)
    unloading = Counter((trip.mill, trip.day, trip.unload_start) for trip in trips)
    for kind, uses, loaders in (
        ("Forest", loading, settings.forest_loaders),
        ("Mill", unloading, settings.mill_loaders),
    ):
        for (site, day, start), count in uses.items():
            if count > loaders:
                need = f"needs {count} loader{'s' * (count > 1)} on day {day} at {clock(start)}"
                yield f"{kind} {site} {need}, but has {loaders}."


def _stocks(instance: Instance, trips: Sequence[Trip]) -> Iterator[str]:
    taken: dict[tuple[str, str], float] = defaultdict(float)
    for trip in trips:
        taken[trip.forest, trip.product] += trip.tonnes
    for (forest, product), tonnes in taken.items():
        at = instance.network.forests.index(forest), instance.products.index(product)
        if tonnes > instance.supply[at] + _TOLERANCE:
            limit = f"above its supply of {figure(instance.supply[at])} t"
            yield f"Forest {forest} gives {figure(tonnes)} t of {product}, {limit}."
    for (mill, product), tonnes in unmet_demand(instance, trips).items():
        if tonnes < -_TOLERANCE:
            yield f"Mill {mill} gets {figure(-tonnes)} t of {product} above its demand."


def _weekly_trips(trips: Sequence[Trip], settings: TimberSettings) -> Iterator[str]:
    for truck, count in Counter(trip.truck for trip in trips).items():
        if settings.weekly_trips is not None and count > settings.weekly_trips:
            yield f"Truck {truck} makes {count} trips, above the limit {settings.weekly_trips}."
