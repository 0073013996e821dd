"""Compare networks, bar roads, and carry roads over from one network to another by their ids."""

from collections.abc import Mapping, Sequence

import numpy as np

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.timber.formats.names import LARGEST, NO_ROUTE, ROAD_ENDS, sites_of
from planloop.problems.timber.instance import RoadNetwork, Roads
from planloop.tables.faults import quoted
from planloop.tables.old_reading import is_mended

_ROUNDING_KM = 3.0
_ROUNDING_SHARE = 0.05
_FEW_ROADS = 2


def as_road(
    km: float | None, minutes: float | None, place: object, settings: TableSettings
) -> tuple[float, float]:
    """A road's km and minutes. Both are infinite where either is empty or a router's huge value."""
    longest = max(km or 0, minutes or 0)
    if km is None or minutes is None:
        if km != minutes and longest < NO_ROUTE:
            fault = "this road has only one of km and minutes, so it is barred."
            warn(place, f"{fault} Give both, or neither.")
        return np.inf, np.inf
    fault = f"a road of {NO_ROUTE:,} km or minutes or more counts as open."
    if longest > LARGEST or (longest >= NO_ROUTE and is_mended(settings, place, fault)):
        return np.inf, np.inf
    return km, minutes


def roads_among(sites: Mapping[str, Sequence[str]], source: RoadNetwork | None) -> dict[str, Roads]:
    """New arrays for these sites, with those roads between them that `source` has."""
    roads = {}
    for name, ends in ROAD_ENDS.items():
        shape = [len(sites[kind]) for kind in ends]
        roads[name] = new = Roads(np.full(shape, np.inf), np.full(shape, np.inf))
        if source is not None:
            shared = (_positions(sites[kind], sites_of(source)[kind]) for kind in ends)
            here, there = (np.ix_(*axes) for axes in zip(*shared, strict=True))
            old = getattr(source, name)
            new.km[here], new.minutes[here] = old.km[there], old.minutes[there]
    return roads


def moved_site(network: RoadNetwork, other: RoadNetwork, other_name: str) -> str | None:
    """Evidence that an id means another place: most of its distances differ, and not by little."""
    if network is other:
        return None
    sites = sites_of(network)
    theirs = roads_among(sites, other)
    neighbours: dict[tuple[str, str], dict[tuple[str, str], str]] = {}
    for name, (start, end) in ROAD_ENDS.items():
        now, before = getattr(network, name).km, theirs[name].km
        for row, column in np.argwhere(np.isfinite(now + before)).tolist():
            origin, destination = (start, sites[start][row]), (end, sites[end][column])
            new, old, change = now[row, column], before[row, column], ""
            if abs(new - old) > max(_ROUNDING_KM, _ROUNDING_SHARE * old):
                road = f"{quoted(origin[1])} to {quoted(destination[1])}"
                change = f"{road} is {new:.0f} km here and {old:.0f} km there"
            for site, neighbour in ((origin, destination), (destination, origin)):
                known = neighbours.setdefault(site, {})
                known[neighbour] = known.get(neighbour) or change
    for (kind, name), roads in neighbours.items():
        changes = list(filter(None, roads.values()))
        most = len(changes) > max(_FEW_ROADS, len(roads) / 2)
        if most or 1 < len(changes) == len(roads):
            return (
                f"the {kind} {quoted(name)} is not where {other_name} has it: {len(changes)} of "
                f"its {len(roads)} distances differ ({changes[0]}), so the ids look renumbered"
            )
    return None


def has_new_sites(network: RoadNetwork, other: RoadNetwork) -> bool:
    """Whether `network` has a base, forest or mill that `other` lacks."""
    known = sites_of(other)
    return any(set(names) - set(known[kind]) for kind, names in sites_of(network).items())


def _positions(names: Sequence[str], others: Sequence[str]) -> tuple[list[int], list[int]]:
    there = {name: at for at, name in enumerate(others)}
    here = [at for at, name in enumerate(names) if name in there]
    return here, [there[names[at]] for at in here]
