"""Rounding cuts: the wood that must cross the border of a set of sites needs whole trips.

A site is a forest or a mill with one product. For a set of sites whose supply exceeds their demand,
what leaves the set and what stays unused cover that excess. With trips in place of tonnes on the
lanes that cross, mixed-integer rounding by a truck's capacity gives the cut. The same holds, turned
round, for an excess of demand.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined
from planloop.problems.timber.solver.search.week import Sites

_MIN_VIOLATION = 0.02
_MAX_SET_SIZE = 14


class LpSolution(NamedTuple):
    """A solution of the master: tonnes by lane, and trips by lane and size of truck."""

    tonnes: Floats
    trips: Floats
    slack: Floats
    """By site, the supply left over or the demand unmet."""


class Cut(NamedTuple):
    """The row `cut.tonnes @ tonnes + cut.trips @ trips >= cut.least`."""

    tonnes: Floats
    trips: Floats
    least: float


def violated_cuts(sites: Sites, point: LpSolution, seed: int, tries: int, most: int) -> list[Cut]:
    """Up to `most` cuts that the point violates, from `tries` random walks at each site."""
    members, divisors, scores = _grow_sets(sites, point, seed, tries)
    cuts: dict[bytes, Cut] = {}
    for index in np.argsort(-scores, kind="stable"):
        if scores[index] <= 0 or len(cuts) == most:
            break
        if (key := members[index].tobytes()) not in cuts:
            cuts[key] = _cut(sites, point, members[index], divisors[index])
    return list(cuts.values())


def _cut(sites: Sites, point: LpSolution, inside: NDArray[np.bool_], divisor: float) -> Cut:
    excess = sites.balance[inside].sum()
    direction = np.sign(excess) * (inside[sites.source] * 1 - inside[sites.sink])
    rest = abs(excess) % divisor
    weights = direction[:, None] * sites.payload
    rounded = rest * (weights // divisor) + np.minimum(rest, weights % divisor)
    # Against the direction, a lane counts by its unused room or not at all.
    against = (direction < 0)[:, None]
    trips = rounded + against * sites.payload
    by_trips = (trips * point.trips).sum(axis=1) - (direction < 0) * point.tonnes
    takes_trips = np.where(direction > 0, by_trips <= point.tonnes, by_trips < -1e-9)
    tonnes = np.where(takes_trips, np.minimum(direction, 0), np.maximum(direction, 0))
    # A site's slack is its amount less the tonnes of its lanes.
    has_slack = inside & (sites.balance * excess > 0)
    tonnes = tonnes - has_slack[sites.source] - has_slack[sites.sink]
    least = rest * np.ceil(abs(excess) / divisor) - np.abs(sites.balance[has_slack]).sum()
    return Cut(tonnes / rest, trips * takes_trips[:, None] / rest, float(least / rest))


@compiled
def _grow_sets(
    sites: Sites, point: LpSolution, seed: int, tries: int
) -> tuple[NDArray[np.bool_], Floats, Floats]:
    """From each site, grow sets at random along used lanes, and keep the best one of each walk."""
    np.random.seed(seed)
    used, count = np.flatnonzero(point.trips.sum(axis=1) > 1e-6), len(sites.balance)
    members = np.zeros((count * tries, count), np.bool_)
    divisors, scores = np.zeros(len(members)), np.zeros(len(members))
    inside, border = np.zeros(count, np.bool_), np.empty(len(used), np.int64)
    for walk in range(len(members)):
        inside[:] = False
        inside[walk % count] = True
        for size in range(1, _MAX_SET_SIZE + 1):
            crossing = 0
            for lane in used:
                if inside[sites.source[lane]] != inside[sites.sink[lane]]:
                    border[crossing] = lane
                    crossing += 1
            for divisor in sites.sizes:
                violation = _violation(sites, point, inside, border[:crossing], divisor)
                if violation > _MIN_VIOLATION and violation / size**0.5 > scores[walk]:
                    members[walk], divisors[walk] = inside, divisor
                    scores[walk] = violation / size**0.5
            if not crossing:
                break
            lane = border[np.random.randint(crossing)]
            inside[sites.source[lane]] = inside[sites.sink[lane]] = True
    return members, divisors, scores


@inlined
def _violation(
    sites: Sites, point: LpSolution, inside: NDArray[np.bool_], border: Ints, divisor: float
) -> float:
    """In trips."""
    excess = left_over = unmet = 0.0
    for site in range(len(inside)):
        if inside[site]:
            excess += sites.balance[site]
            left_over += point.slack[site] * (sites.balance[site] > 0)
            unmet += point.slack[site] * (sites.balance[site] < 0)
    rest = abs(excess) % divisor
    if not 0.01 * divisor < rest < 0.99 * divisor:
        return 0.0
    cover = left_over if excess > 0 else unmet
    for lane in border:
        along, by_trips = inside[sites.source[lane]] == (excess > 0), 0.0
        for size in range(len(sites.sizes)):
            payload = sites.payload[lane, size]
            weight = payload if along else -payload
            rounded = rest * (weight // divisor) + min(rest, weight % divisor)
            by_trips += (rounded if along else rounded + payload) * point.trips[lane, size]
        tonnes = point.tonnes[lane]
        cover += min(tonnes, by_trips) if along else min(0.0, by_trips - tonnes)
    violation: float = np.ceil(abs(excess) / divisor) - cover / rest
    return violation
