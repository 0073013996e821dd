"""Warn of a distance table that does not fit its instance: zeros, short cuts and units."""

import math
from collections.abc import Sequence

import numpy as np

from planloop.core.warnings import warn
from planloop.optimisation.routing.model.distances import Computed, Tabulated, hubs_among
from planloop.optimisation.routing.model.instance import Instance, node_name
from planloop.tables.faults import Place, figure
from planloop.tables.header import words_of

METRE, MILE = 0.001, 1.609344

_KILOMETRES_IN = {
    **dict.fromkeys(["km", "kilometres", "kilometers", "kilometer"], 1.0),
    **dict.fromkeys(["mi", "mile", "miles"], MILE),
    **dict.fromkeys(["m", "metres", "meters", "meter"], METRE),
}
_OTHER_TIMES = {"s", "sec", "secs", "seconds", "h", "hours"}
_MAX_NAMED = 10
# Geocoders are some hundred metres off, and routers move a place to the nearest road.
_LEAST_KM, _LEAST_SHARE = 1.0, 0.4
_SLOWEST_METRES_AN_HOUR = 1000


def warn_of_table(instance: Instance, places: Sequence[Place]) -> None:
    """Warn of what is odd in an instance's table. `places` has the file, then each node's row."""
    if not isinstance(table := instance.distances, Tabulated):
        return
    _warn_of_zeros(instance, table, "distance", places)
    if (timed := table.timed) and timed.table is not table.table:
        _warn_of_zeros(instance, timed, "duration", places)
    _warn_of_short_cuts(instance, table, places[0].file)
    if instance.has_durations:
        _warn_of_durations(instance, table, places[0].file)
    else:
        _warn_of_pace(instance, table, places[0].file)


def kilometres_in(heading: str) -> float | None:
    """The kilometres in the unit of length that a heading states."""
    words = _unit_words(heading)
    if {"min", "minutes"} & set(words):
        return None
    return next((_KILOMETRES_IN[word] for word in words[::-1] if word in _KILOMETRES_IN), None)


def _unit_words(heading: str) -> list[str]:
    """A single letter is a unit only after another word."""
    return [word for at, word in enumerate(words_of(heading)) if at or len(word) > 1]


def _warn_of_zeros(
    instance: Instance, table: Tabulated, what: str, places: Sequence[Place]
) -> None:
    """A router that cannot find a place often gives 0 for all of its legs."""
    rows, nodes = np.unique(table.rows, return_index=True)
    hubs = rows[hubs_among(len(rows))]
    ways = {"from": table.table[np.ix_(rows, hubs)], "to": table.table[np.ix_(hubs, rows)].T}
    counted = {way: np.isfinite(legs) & (rows[:, None] != hubs) for way, legs in ways.items()}
    has_length = {way: (counted[way] & (legs > 0)).any(axis=1) for way, legs in ways.items()}
    if counted["from"].any() and not has_length["from"].any() and not has_length["to"].any():
        warn(places[0].file, f"every {what} in the distance table is 0. Correct the table.")
        return
    zeros = {way: (counted[way].sum(axis=1) > 1) & ~has_length[way] for way in ways}
    for at in np.flatnonzero(zeros["from"] | zeros["to"])[:_MAX_NAMED].tolist():
        node, way = int(nodes[at]), " and ".join(way for way in ways if zeros[way][at])
        warn(
            places[node],
            f"every {what} {way} {node_name(instance, node)} is 0, so those legs are free. "
            "Correct them in the distance table, with inf where there is no route.",
        )
    if not (zeros["from"] | zeros["to"]).any():
        _warn_of_free_legs(instance, table, what, places)


def _warn_of_free_legs(
    instance: Instance, table: Tabulated, what: str, places: Sequence[Place]
) -> None:
    """A leg of 0 joins two customers at one place, who are then equally far from the depot."""
    nodes, lengths = np.arange(len(table)), instance.distances.between
    hubs, out = hubs_among(len(nodes)), lengths(nodes[:1], nodes)
    origins, at = np.nonzero(table.between(nodes[:, None], hubs) == 0)
    ends = hubs[at]
    apart = np.maximum(np.abs(out[origins] - out[ends]), lengths(origins, ends))
    is_doubtful = apart > np.maximum(np.maximum(out[origins], out[ends]) / 4, 1)
    for origin, end in zip(origins[is_doubtful][:1], ends[is_doubtful][:1], strict=True):
        leg = f"from {node_name(instance, int(origin))} to {node_name(instance, int(end))}"
        warn(
            places[origin],
            f"the {what} {leg} is 0, although other legs show that they lie apart. "
            "Correct it in the distance table, with inf if there is no route.",
        )


def _warn_of_short_cuts(instance: Instance, table: Tabulated, file: str) -> None:
    """No road is shorter than the straight line."""
    if not instance.geographic or instance.coordinates is None:
        return
    nodes = np.arange(len(table))
    origins, hubs = np.broadcast_arrays(nodes[:, None], hubs_among(len(nodes)))
    origins, destinations = np.append(origins, hubs), np.append(hubs, origins)
    straight = Computed(instance.coordinates, "exact", "sphere").between(origins, destinations)
    legs = np.flatnonzero((straight > _LEAST_KM) & ~table.is_barred(origins, destinations))
    if not len(legs):
        return
    lengths = table.between(origins[legs], destinations[legs])
    shares = lengths / straight[legs]
    # Roads are up to twice the straight line, which tells kilometres and metres without a heading.
    likely = (unit for unit in (1.0, METRE) if 1 <= unit * np.median(shares) <= 2)
    unit = kilometres_in(table.heading) or next(likely, None)
    if unit and unit * shares.min() < _LEAST_SHARE:
        leg = legs[worst := shares.argmin()]
        ends = (node_name(instance, int(each[leg])) for each in (origins, destinations))
        sizes = f"{unit * lengths[worst]:.3g} km against {straight[leg]:.3g} km"
        warn(
            f"{file}, from {' to '.join(ends)} ({sizes})",
            "the distance table is far below the straight line between the coordinates. "
            "Correct the table, its unit or the coordinates.",
        )


def _warn_of_durations(instance: Instance, table: Tabulated, file: str) -> None:
    if instance.speed is not None:
        warn(file, "the distance table has durations, so problem.speed is not used. Unset it.")
    is_timed = instance.windows is not None or math.isfinite(instance.max_duration)
    if table.duration_unit is None and is_timed:
        warn(
            file,
            "the durations in the distance table state no unit, so they count as minutes. "
            "Head their column duration (min), duration (s) or duration (h).",
        )
    elif table.duration_unit != 1 and instance.windows is not None and not instance.clock:
        warn(
            file,
            "the durations in the distance table are turned into minutes, and bare numbers in "
            "the windows count as minutes too. Write the windows like 08:30.",
        )


def _warn_of_pace(instance: Instance, table: Tabulated, file: str) -> None:
    unit, speed = kilometres_in(table.heading), instance.speed
    if speed is None and instance.clock and instance.windows is not None:
        if unit:
            warn(
                file,
                "the distance table has lengths, and each unit counts as a minute's drive. "
                "Set problem.speed, or add a column duration (min) to the table.",
            )
        elif _OTHER_TIMES.intersection(_unit_words(table.heading)):
            warn(
                file,
                "the distance table seems to hold seconds or hours, but each unit counts as a "
                "minute. Set problem.speed to 3600 for seconds, or to 1 for hours.",
            )
    elif speed is not None and unit == METRE and speed < _SLOWEST_METRES_AN_HOUR:
        warn(
            file,
            f"the distance table is in metres, so problem.speed is {figure(speed)} metres an hour. "
            f"For {figure(speed)} km/h, set problem.speed={figure(1000 * speed)}.",
        )
