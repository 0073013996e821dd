"""A set of items in numbers that mean the same on any floor."""

import math

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, subroutine
from planloop.optimisation.packing.sketch import CELLS, SKETCH_FEATURES, sketch

_AREA, _COUNT, _CROSSING, _FIRST_BOUND, _SKETCH = 0, 17, 18, 20, 32
PAPER_FEATURES, FEATURES = 17, _SKETCH + SKETCH_FEATURES
"""The paper's come first."""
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
    if wanted > _SKETCH:
        sketch(items, count, (width, height), features[_SKETCH:], features[FEATURES:])
    features[_COUNT] = math.log(1 + count)
    for first in range(1, PAPER_FEATURES if count else 0, 4):
        features[first] /= count
        features[first + 1] = math.sqrt(max(features[first + 1] / count - features[first] ** 2, 0))


@inlined
def _add(features: Floats, first: int, value: float, number: int) -> None:
    """To a sum, a sum of squares, a largest and a least value."""
    features[first] += value
    features[first + 1] += value * value
    features[first + 2] = max(features[first + 2], value)
    features[first + 3] = min(features[first + 3], value) if number else value


@inlined
def _rounded(share: float, least: float) -> float:
    return 1.0 if share > 1 - least + 1e-9 else share if share >= least - 1e-9 else 0.0


@compiled
def features_of(items: Ints, starts: Ints, width: int, height: int) -> Floats:
    """A row for each set, which is `items[starts[k] : starts[k + 1]]`."""
    rows, room = np.empty((len(starts) - 1, FEATURES)), np.empty(ROOM)
    for at in range(len(rows)):
        describe(items[starts[at] :], starts[at + 1] - starts[at], width, height, FEATURES, room)
        for feature in range(FEATURES):
            rows[at, feature] = room[feature]
    return rows
