"""Features from a rough look at the geometry, on a grid of a few dozen cells a side."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine

CELLS, SKETCH_FEATURES = 48, 8


@subroutine
def sketch(items: Ints, count: int, floor: tuple[int, int], features: Floats, sky: Floats) -> None:
    """Add to `SKETCH_FEATURES` zeros. `sky` is room for `CELLS` values."""
    for item in range(count):
        across, along = items[item, 0] / floor[0], items[item, 1] / floor[1]
        wider = _lifted(items, count, item, 0, floor[0])
        longer = _lifted(items, count, item, 1, floor[1])
        features[0] += wider * along
        features[1] += across * longer
        features[2] += wider * longer
    features[7] = 1.0
    for way in range(4):
        features[3 + way] = _left_over(items, count, floor, way, sky)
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
def _left_over(items: Ints, count: int, floor: tuple[int, int], way: int, sky: Floats) -> float:
    """The share of the floor's area that is left outside when each item drops as low as it can."""
    axis, left = way % 2, 0.0
    side, depth = floor[axis], floor[1 - axis]
    cells, last = min(side, CELLS), np.inf
    for cell in range(cells):
        sky[cell] = 0.0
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
                top, cell = max(top, sky[cell]), cell + 1
            if top < lowest:
                lowest, place = top, first
        if lowest + items[item, 1 - axis] > depth:
            left += items[item, 0] / floor[0] * items[item, 1] / floor[1]
            continue
        for cell in range(place, place + span):
            sky[cell] = lowest + items[item, 1 - axis]
    return left
