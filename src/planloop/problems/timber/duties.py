"""What a plan makes each truck do, minute by minute, and what that costs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from planloop.core.solving import Plan
from planloop.problems.timber.instance import Instance, Roads, Truck
from planloop.problems.timber.settings import TimberSettings


class Trip(NamedTuple):
    """One load from a forest to a mill. Times are in minutes after midnight."""

    truck: str
    day: int
    forest: str
    mill: str
    product: str
    tonnes: float
    load_start: float
    unload_start: float


class Stage(NamedTuple):
    """One drive, wait, loading or unloading. A negative wait shows that the truck is late."""

    kind: Literal["out", "loading", "loaded", "unloading", "back", "home", "waiting"]
    start: float
    end: float
    origin: str
    destination: str
    trip: Trip
    """The trip that it leads to or is part of. The way home belongs to the last one."""
    km: float | None = 0.0
    """None for a drive without a road, which is taken to need no time."""


class Duty(NamedTuple):
    """All that one truck does on one day."""

    truck: Truck
    day: int
    trips: list[Trip]
    stages: list[Stage]


class CostPart(NamedTuple):
    """One part of a plan's cost, such as so many km of empty driving."""

    name: str
    amount: float
    unit: str
    cost: float


def trips_of(plan: Plan) -> list[Trip]:
    """The trips of a plan in which `unreadable_trips` finds no fault."""
    trips = (Trip(*(trip[name] for name in Trip._fields)) for trip in plan["trips"])
    return [trip._replace(day=int(trip.day)) for trip in trips]


def duties_of(instance: Instance, trips: Sequence[Trip], settings: TimberSettings) -> list[Duty]:
    """The trips as duties, each in the order of time and with its stages."""
    shifts: dict[tuple[str, int], list[Trip]] = defaultdict(list)
    for trip in sorted(trips, key=lambda trip: (trip.day, trip.load_start)):
        shifts[trip.truck, trip.day].append(trip)
    trucks = {truck.id: truck for truck in instance.trucks}
    return [
        Duty(trucks[name], day, own, list(_stages(instance, trucks[name].base, own, settings)))
        for (name, day), own in shifts.items()
    ]


def unmet_demand(instance: Instance, trips: Sequence[Trip]) -> dict[tuple[str, str], float]:
    """The tonnes still wanted, by mill and product. Negative where a mill gets too much."""
    unmet = {
        (mill, product): tonnes
        for mill, row in zip(instance.network.mills, instance.demand.tolist(), strict=True)
        for product, tonnes in zip(instance.products, row, strict=True)
    }
    for trip in trips:
        unmet[trip.mill, trip.product] -= trip.tonnes
    return unmet


def cost_parts(
    instance: Instance, duties: Sequence[Duty], settings: TimberSettings
) -> list[CostPart]:
    """The costs of loaded driving, empty driving, waiting and unmet demand."""
    stages = [stage for duty in duties for stage in duty.stages]
    loaded = math.fsum(stage.km or 0 for stage in stages if stage.kind == "loaded")
    empty = math.fsum(stage.km or 0 for stage in stages if stage.kind != "loaded")
    waits = (stage.end - stage.start for stage in stages if stage.kind == "waiting")
    hours = math.fsum(max(wait, 0) for wait in waits) / 60
    short = unmet_demand(instance, [trip for duty in duties for trip in duty.trips])
    unmet = math.fsum(max(tonnes, 0) for tonnes in short.values())
    return [
        CostPart("Loaded driving", loaded, "km", loaded * settings.loaded_km_cost),
        CostPart("Empty driving", empty, "km", empty * settings.empty_km_cost),
        CostPart("Waiting", hours, "h", hours * settings.waiting_hour_cost),
        CostPart("Unmet demand", unmet, "t", unmet * settings.unmet_tonne_cost),
    ]


def clock(minutes: float) -> str:
    """Minutes after midnight as HH:MM."""
    hours, rest = divmod(round(abs(minutes)), 60)
    return f"{'-' if minutes < 0 else ''}{hours:02}:{rest:02}"


def _stages(
    instance: Instance, base: str, trips: Sequence[Trip], settings: TimberSettings
) -> Iterator[Stage]:
    network = instance.network
    home, mill, free = network.bases.index(base), 0, 0.0
    for number, trip in enumerate(trips):
        forest = network.forests.index(trip.forest)
        if number == 0:
            km, minutes = _road(network.out, home, forest)
            leaves = trip.load_start - minutes
            yield Stage("out", leaves, trip.load_start, base, trip.forest, trip, km)
        else:
            km, minutes = _road(network.back, mill, forest)
            yield Stage("back", free, free + minutes, network.mills[mill], trip.forest, trip, km)
            yield Stage("waiting", free + minutes, trip.load_start, trip.forest, trip.forest, trip)
        mill, full = network.mills.index(trip.mill), trip.load_start + settings.loading_time
        km, minutes = _road(network.loaded, forest, mill)
        free = trip.unload_start + settings.unloading_time
        yield Stage("loading", trip.load_start, full, trip.forest, trip.forest, trip)
        yield Stage("loaded", full, full + minutes, trip.forest, trip.mill, trip, km)
        yield Stage("waiting", full + minutes, trip.unload_start, trip.mill, trip.mill, trip)
        yield Stage("unloading", trip.unload_start, free, trip.mill, trip.mill, trip)
    km, minutes = _road(network.home, mill, home)
    yield Stage("home", free, free + minutes, trips[-1].mill, base, trips[-1], km)


def _road(roads: Roads, origin: int, destination: int) -> tuple[float | None, float]:
    km, minutes = float(roads.km[origin, destination]), float(roads.minutes[origin, destination])
    return (km, minutes) if math.isfinite(km + minutes) else (None, 0.0)
