"""The features from which a network predicts whether items fit. They mean the same on any floor."""

import math

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, subroutine

CELLS, _TRIAL_FEATURES = 48, 8

_AREA, _COUNT, _CROSSING, _FIRST_BOUND, _FIRST_TRIAL = 0, 17, 18, 20, 32
PAPER_FEATURES, FEATURES = 17, _FIRST_TRIAL + _TRIAL_FEATURES
"""The numbers of features. Those of Zhang et al. (2022) come first."""
ROOM = FEATURES + CELLS


@subroutine
def describe(
    items: Ints, count: int, width: int, height: int, wanted: int, features: Floats
) -> None:
    """Write at least the `wanted` first features of `count` items, into `ROOM` values."""
    for at in range(FEATURES):
        features[at] = 0.0
    tallest = widest = 0.0
    for item in range(count):
        across, along = items[item, 0] / width, items[item, 1] / height
        _add(features, 1, items[item, 0] / items[item, 1], item)
        _add(features, 5, across, item)
        _add(features, 9, along, item)
        _add(features, 13, across * along, item)
        features[_AREA] += across * along
        tallest, widest = max(tallest, along), max(widest, across)
        # Dual feasible functions, which count the room that is lost beside a large item.
        for step in range(4):
            least = 0.2 + 0.1 * step
            rounded_across, rounded_along = _rounded(across, least), _rounded(along, least)
            features[_FIRST_BOUND + 3 * step] += rounded_across * along
            features[_FIRST_BOUND + 3 * step + 1] += across * rounded_along
            features[_FIRST_BOUND + 3 * step + 2] += rounded_across * rounded_along
    for item in range(count):
        across, along = items[item, 0] / width, items[item, 1] / height
        features[_CROSSING] += along if across + widest > 1 + 1e-9 else 0.0
        features[_CROSSING + 1] += across if along + tallest > 1 + 1e-9 else 0.0
    if wanted > _FIRST_TRIAL:
        _add_trial_packings(
            items, count, (width, height), features[_FIRST_TRIAL:], features[FEATURES:]
        )
    features[_COUNT] = math.log(1 + count)
    for first in range(1, PAPER_FEATURES if count else 0, 4):
        features[first] /= count
        features[first + 1] = math.sqrt(max(features[first + 1] / count - features[first] ** 2, 0))


@inlined
def _add(features: Floats, first: int, value: float, number: int) -> None:
    """Add a value to a sum, a sum of squares, a maximum and a minimum."""
    features[first] += value
    features[first + 1] += value * value
    features[first + 2] = max(features[first + 2], value)
    features[first + 3] = min(features[first + 3], value) if number else value


@inlined
def _rounded(share: float, least: float) -> float:
    return 1.0 if share > 1 - least + 1e-9 else share if share >= least - 1e-9 else 0.0


@compiled
def features_of(items: Ints, starts: Ints, width: int, height: int) -> Floats:
    """A row of features for each set, which is `items[starts[k] : starts[k + 1]]`."""
    rows, room = np.empty((len(starts) - 1, FEATURES)), np.empty(ROOM)
    for at in range(len(rows)):
        describe(items[starts[at] :], starts[at + 1] - starts[at], width, height, FEATURES, room)
        for feature in range(FEATURES):
            rows[at, feature] = room[feature]
    return rows


@subroutine
def _add_trial_packings(
    items: Ints, count: int, floor: tuple[int, int], features: Floats, skyline: Floats
) -> None:
    """Write the features that come from lifted sizes and from four greedy packings.

    The floor is cut into at most `CELLS` columns. `features` starts as zeros, and `skyline` is
    working memory for `CELLS` values.
    """
    for item in range(count):
        across, along = items[item, 0] / floor[0], items[item, 1] / floor[1]
        wider = _lifted(items, count, item, 0, floor[0])
        longer = _lifted(items, count, item, 1, floor[1])
        features[0] += wider * along
        features[1] += across * longer
        features[2] += wider * longer
    features[7] = 1.0
    for way in range(4):
        features[3 + way] = _left_over(items, count, floor, way, skyline)
        features[7] = min(features[7], features[3 + way])


@inlined
def _cells(size: int, side: int) -> int:
    return size if side <= CELLS else max(1, (size * CELLS + side // 2) // side)


@inlined
def _lifted(items: Ints, count: int, item: int, axis: int, side: int) -> float:
    """The share of a side that an item takes, with what no others can fill beside it."""
    cells, sums = min(side, CELLS), 1
    for other in range(count):
        if other != item:
            sums |= (sums << min(_cells(items[other, axis], side), CELLS + 1)) & ((2 << cells) - 1)
    beside = max(0, cells - _cells(items[item, axis], side))
    while not sums >> beside & 1:
        beside -= 1
    return 1 - beside / cells


@inlined
def _left_over(items: Ints, count: int, floor: tuple[int, int], way: int, skyline: Floats) -> float:
    """The share of the floor's area that is left outside when each item drops as low as it can."""
    axis, left = way % 2, 0.0
    side, depth = floor[axis], floor[1 - axis]
    cells, last = min(side, CELLS), np.inf
    for cell in range(cells):
        skyline[cell] = 0.0
    for _ in range(count):
        item, rank = 0, -1.0
        for other in range(count):
            wide, deep = items[other, axis] / side, items[other, 1 - axis] / depth
            own = (wide if way < 2 else max(wide, deep)) + 1e-4 * (wide + deep) + 1e-12 * other
            if rank < own < last:
                item, rank = other, own
        last, span = rank, _cells(items[item, axis], side)
        lowest, place = np.inf, 0
        for first in range(cells - span + 1):
            top, cell = 0.0, first
            while cell < first + span and top < lowest:
                top, cell = max(top, skyline[cell]), cell + 1
            if top < lowest:
                lowest, place = top, first
        if lowest + items[item, 1 - axis] > depth:
            left += items[item, 0] / floor[0] * items[item, 1] / floor[1]
            continue
        for cell in range(place, place + span):
            skyline[cell] = lowest + items[item, 1 - axis]
    return left
