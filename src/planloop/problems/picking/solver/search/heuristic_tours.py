"""Good tours on any graph: farthest insertion, then 2-opt and Or-opt until neither helps."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.picking.solver.search.intrinsics import WORD, lowest_bit
from planloop.problems.picking.ways import ShortestPaths

_MAX_STOPS = 2000
"""A set with more is far beyond a trolley, and is walked in the order of its vertices."""
_MAX_MOVED = 3
_GAIN = 1e-7


class TourArrays(NamedTuple):
    """The arrays of `ShortestPaths` for the kernels, and the tour that is being built."""

    matrix: Floats
    exits: Ints
    reach: Floats
    corridors: Ints
    stops: Ints
    """The vertices of the set at hand, the depot first."""
    tour: Ints
    """Indices into `stops`, with the depot at both ends."""
    gaps: Floats
    """The distances among the stops."""
    nearest: Floats


def new_tour_arrays(ways: ShortestPaths, most_stops: int) -> TourArrays:
    """The arrays for tours of up to this many stops."""
    side = min(most_stops, _MAX_STOPS) + 1
    stops, tour = np.zeros((2, most_stops + 2), np.int64)
    # Arrays that came from another process may be read-only, and would be compiled for anew.
    matrix = np.require(ways.matrix, np.float64, ["C", "W"])
    exits, reach = ways.exits.copy(), ways.reach.copy()
    scratch = np.empty((side, side)), np.empty(side)
    return TourArrays(matrix, exits, reach, ways.corridors.copy(), stops, tour, *scratch)


@subroutine
def heuristic_tour(heuristic: TourArrays, stops: Ints) -> tuple[float, int]:
    """Build a tour of these stops in `heuristic.tour`, and return its length and its legs."""
    count = 1
    for word in range(len(stops)):
        bits = stops[word]
        while bits:
            heuristic.stops[count], heuristic.tour[count] = word * WORD + lowest_bit(bits), count
            bits &= bits - 1
            count += 1
    heuristic.tour[count] = 0
    if count <= len(heuristic.gaps):
        for one in range(count):
            for other in range(one + 1):
                distance = _between(heuristic, heuristic.stops[one], heuristic.stops[other])
                heuristic.gaps[one, other] = heuristic.gaps[other, one] = distance
        _insert_farthest(heuristic.tour, heuristic.gaps, heuristic.nearest, count)
        while _two_opt(heuristic.tour, heuristic.gaps, count) or _or_opt(
            heuristic.tour, heuristic.gaps, count
        ):
            pass
    length = 0.0
    for leg in range(count):
        length += _between(
            heuristic,
            heuristic.stops[heuristic.tour[leg]],
            heuristic.stops[heuristic.tour[leg + 1]],
        )
    return length, count


@inlined
def _between(heuristic: TourArrays, origin: int, destination: int) -> float:
    if heuristic.corridors[origin] == heuristic.corridors[destination]:
        least = abs(heuristic.reach[origin, 0] - heuristic.reach[destination, 0])
    else:
        least = np.inf
    for out in range(2):
        for into in range(2):
            middle = heuristic.matrix[
                heuristic.exits[origin, out], heuristic.exits[destination, into]
            ]
            least = min(
                least, heuristic.reach[origin, out] + middle + heuristic.reach[destination, into]
            )
    return float(least)


@inlined
def _insert_farthest(tour: Ints, gaps: Floats, nearest: Floats, count: int) -> None:
    tour[1] = stop = 0
    for other in range(count):
        nearest[other] = np.inf
    for legs in range(1, count):
        latest, nearest[stop] = stop, -1.0
        for other in range(count):
            nearest[other] = min(nearest[other], gaps[latest, other])
            if nearest[other] > nearest[stop]:
                stop = other
        least, place = np.inf, 0
        for leg in range(legs):
            tail, head = tour[leg], tour[leg + 1]
            detour = gaps[stop, tail] + gaps[stop, head] - gaps[tail, head]
            if detour < least:
                least, place = detour, leg + 1
        for at in range(legs, place - 1, -1):
            tour[at + 1] = tour[at]
        tour[place] = stop


@inlined
def _reverse(tour: Ints, first: int, last: int) -> None:
    for step in range((last - first + 1) // 2):
        tour[first + step], tour[last - step] = tour[last - step], tour[first + step]


@inlined
def _two_opt(tour: Ints, gaps: Floats, count: int) -> bool:
    improved = False
    for first in range(1, count):
        for last in range(first + 1, count):
            before, head, tail, after = tour[first - 1], tour[first], tour[last], tour[last + 1]
            old = gaps[before, head] + gaps[tail, after]
            if gaps[before, tail] + gaps[head, after] < old * (1 - _GAIN):
                _reverse(tour, first, last)
                improved = True
    return improved


@inlined
def _or_opt(tour: Ints, gaps: Floats, count: int) -> bool:
    improved = False
    for first in range(1, count):
        for last in range(first, min(first + _MAX_MOVED, count)):
            before, head, tail, after = tour[first - 1], tour[first], tour[last], tour[last + 1]
            cut, mended = gaps[before, head] + gaps[tail, after], gaps[before, after]
            # Most stops lie on the way, and moving those gains nothing.
            for leg in range(count if mended < cut * (1 - _GAIN) else 0):
                left, right = tour[leg], tour[leg + 1]
                straight = gaps[head, left] + gaps[tail, right]
                turned = gaps[tail, left] + gaps[head, right]
                gains = mended + min(straight, turned) < (cut + gaps[left, right]) * (1 - _GAIN)
                if gains and not first - 1 <= leg <= last:
                    _move(tour, first, last, leg, turned < straight)
                    improved = True
                    break
    return improved


@inlined
def _move(tour: Ints, first: int, last: int, leg: int, turned: bool) -> None:
    """Put the stops from `first` to `last` into a leg."""
    if not turned:
        _reverse(tour, first, last)
    if leg > last:
        _reverse(tour, last + 1, leg)
        _reverse(tour, first, leg)
    else:
        _reverse(tour, leg + 1, first - 1)
        _reverse(tour, leg + 1, last)
