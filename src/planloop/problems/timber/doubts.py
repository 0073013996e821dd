"""Warn of a week that can be planned, but whose roads, hours or plan look like a slip."""

from collections.abc import Iterator, Sequence

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.core.warnings import warn
from planloop.problems.timber.duties import Duty, Trip, clock
from planloop.problems.timber.formats.names import DAY, LAST_HOUR, NO_ROUTE, ROAD_ENDS, sites_of
from planloop.problems.timber.instance import Instance, RoadNetwork
from planloop.problems.timber.settings import TimberSettings
from planloop.tables.faults import quoted

_SPEEDS = (5, 150)
"""The km an hour between which a truck's usual speed must lie."""
_MAX_NAMED = 20
_ADD_ROADS = (
    f"Give it roads that take no more than problem.longest_duty, and under {NO_ROUTE:,} km."
)


def warn_of_week(week: Instance, place: object, settings: TimberSettings) -> None:
    """Warn of odd units, of zero roads, and of each site that no duty can visit."""
    network = week.network
    for text in (*_odd_speed(network), *_zero_roads(network), *_out_of_reach(week, settings)):
        warn(place, text)


def warn_of_shifts(settings: TimberSettings) -> None:
    """Warn of a key that is in minutes, and looks like hours."""
    for key in ("day_start", "day_end", "longest_duty"):
        if 0 < (minutes := getattr(settings, key)) <= LAST_HOUR:
            remedy = f"If you mean hours, write {clock(60 * minutes)}."
            warn(f"problem.{key}", f"{minutes} counts as minutes. {remedy}")


def long_waits(duties: Sequence[Duty]) -> list[str]:
    """A sentence for each place at which a truck waits for most of a day."""
    return [
        f"truck {duty.truck.id} on day {duty.day} waits at {stage.origin} from "
        f"{clock(stage.start)} to {clock(stage.end)}. Check the slots and problem.longest_duty."
        for duty in duties
        for stage in duty.stages
        if stage.kind == "waiting" and stage.end - stage.start > DAY / 2
    ]


def no_delivery(week: Instance, trips: Sequence[Trip]) -> list[str]:
    """A sentence if these trips deliver nothing, although there is demand."""
    if any(trip.tonnes for trip in trips) or not week.demand.any():
        return []
    return [
        "the plan delivers nothing, although there is demand. Check the supply, the trucks, the "
        "roads and the slots, and keys such as problem.mill_loaders and problem.forest_loaders."
    ]


def _odd_speed(network: RoadNetwork) -> Iterator[str]:
    roads = [getattr(network, name) for name in ROAD_ENDS]
    km, minutes = np.hstack([[each.km.ravel(), each.minutes.ravel()] for each in roads])
    if (driven := np.isfinite(km) & (km > 0) & (minutes > 0)).any():
        speed = np.median(60 * km[driven] / minutes[driven])
        if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
            yield (
                f"its roads make a truck drive at {speed:,.0f} km an hour. Give them in km and "
                "minutes, or state the unit of time in a table's heading, like 'time (h)'."
            )


def _zero_roads(network: RoadNetwork) -> Iterator[str]:
    for kind, names in sites_of(network).items():
        lines = []
        for unit in ("km", "minutes"):
            legs = {
                leg: np.moveaxis(getattr(getattr(network, leg), unit), ends.index(kind), 0)
                for leg, ends in ROAD_ENDS.items()
                if kind in ends
            }
            # Several bases and mills may share one yard, so the ways home prove nothing alone.
            lines += [np.hstack([*legs.values()]), *(legs[leg] for leg in legs if leg != "home")]
        for sites in _named(kind, names, np.any([_all_zero(each) for each in lines], axis=0)):
            yield (
                f"a whole row of roads to or from {sites} is 0 km or 0 minutes, as when a router "
                "cannot find a place. Correct those roads."
            )


def _all_zero(roads: Floats) -> Flags:
    zeros = (roads == 0).sum(axis=1)
    found: Flags = (zeros > 1) & (zeros == np.isfinite(roads).sum(axis=1))
    return found


def _out_of_reach(week: Instance, settings: TimberSettings) -> Iterator[str]:
    network = week.network
    manned = np.isin(network.bases, [truck.base for truck in week.trucks])
    out, loaded, back, home = (
        getattr(network, leg).minutes <= settings.longest_duty for leg in ROAD_ENDS
    )
    has_out = np.isfinite(network.out.minutes).any(axis=1)
    has_home = np.isfinite(network.home.minutes).any(axis=0)
    for bases in _named("base", network.bases, manned & ~has_out):
        yield f"there is no road from {bases} to a forest, so no truck can leave. Add one."
    for bases in _named("base", network.bases, manned & ~has_home):
        yield f"there is no road from a mill to {bases}, so no truck can return. Add one."
    is_far = has_out & has_home & ~(out.any(axis=1) & home.any(axis=0))
    for bases in _named("base", network.bases, manned & is_far):
        yield f"no truck can leave {bases} and return. {_ADD_ROADS}"
    forests = (out[manned].any(axis=0) | back.any(axis=0)) & loaded.any(axis=1)
    for sites in _named("forest", network.forests, week.supply.any(axis=1) & ~forests):
        yield f"no truck can reach {sites} and go on to a mill. {_ADD_ROADS}"

    # A product that has run out everywhere is no fault of the roads.
    wanted = (week.demand > 0) & week.supply.any(axis=0)
    served = loaded[forests].T @ (week.supply[forests] > 0)
    served &= (home[:, manned].any(axis=1) | back.any(axis=1))[:, None]
    for product, cut_off in zip(week.products, (wanted & ~served).T, strict=True):
        for mills in _named("mill", network.mills, cut_off):
            yield f"no truck can bring {quoted(product)} to {mills} and leave again. {_ADD_ROADS}"
    faults = np.array([_out_of_time(network, at, settings) for at in range(len(network.mills))])
    for fault in filter(None, dict.fromkeys(faults.tolist())):
        for mills in _named("mill", network.mills, (faults == fault) & (wanted & served).any(1)):
            yield f"the demand of {mills} stays unmet, since {fault}"


def _named(kind: str, names: Sequence[str], chosen: Flags) -> Iterator[str]:
    """The chosen sites in words, if there are any."""
    if sites := [quoted(names[at]) for at in np.flatnonzero(chosen).tolist()]:
        more = f" and {len(sites) - _MAX_NAMED} more" if sites[_MAX_NAMED:] else ""
        yield f"the {kind}{'s' * (len(sites) > 1)} {', '.join(sites[:_MAX_NAMED])}{more}"


def _out_of_time(network: RoadNetwork, mill: int, settings: TimberSettings) -> str:
    """Why not even the week's shortest drives get a truck to this mill and home, or else ""."""
    there = network.out.minutes.min() + network.loaded.minutes[:, mill].min()
    there += settings.loading_time
    back = settings.unloading_time + network.home.minutes.min()
    if np.isinf(there + back):
        # The missing road has a warning of its own.
        return ""
    if there + back > settings.longest_duty:
        return "a trip there outlasts problem.longest_duty. Raise that, or correct the roads."
    first, last = settings.day_start, settings.day_end
    if any(first + there <= slot <= last - back for slot in network.slots[mill]):
        return ""
    return (
        f"no duty between {clock(first)} and {clock(last)} can meet any of its slots. "
        "Set problem.day_start and problem.day_end, or correct the slots. "
        "For a night shift, 01:00 on the next morning is 25:00."
    )
