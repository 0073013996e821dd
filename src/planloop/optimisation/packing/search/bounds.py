"""Dual feasible functions: other measures of length, under which what fitted still fits.

If the items' area exceeds the floor's under one such measure for each axis, they are a misfit.
"""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import MEASURES, Struct, Structs
from planloop.optimisation.packing.search.boxes import turn

_MAX_THRESHOLDS, _MAX_PARTS = 8, 4
assert 2 * _MAX_THRESHOLDS + _MAX_PARTS < MEASURES


@subroutine
def exceeds_area_bound(solver: Struct, boxes: Structs, measures: Ints, thresholds: Ints) -> bool:
    """Whether some pair of dual feasible functions proves a misfit.

    `measures` has room for each axis, measure and box, and for the floor after the boxes.
    """
    count = solver.count
    across = _measure(solver, boxes, measures[0], thresholds)
    turn(solver, boxes)
    along = _measure(solver, boxes, measures[1], thresholds)
    turn(solver, boxes)
    solver.spent += (across * along + 8 * (across + along)) * count
    for one in range(across):
        for other in range(along):
            room = measures[0, one, count] * measures[1, other, count]
            for at in range(count):
                room -= measures[0, one, at] * measures[1, other, at]
                if room < 0:
                    return True
    return False


@subroutine
def _measure(solver: Struct, boxes: Structs, rows: Ints, thresholds: Ints) -> int:
    """Fill a row for each measure of width, and count the rows."""
    width, count, known = solver.width, solver.count, 0
    for at in range(count):
        size = boxes[at].w
        is_new = size > 1 and 2 * size <= width and known < _MAX_THRESHOLDS
        for earlier in range(known):
            is_new &= thresholds[earlier] != size
        if is_new:
            thresholds[known] = size
            known += 1
    for at in range(count + 1):
        size = boxes[at].w if at < count else width
        rows[0, at] = size
        for parts in range(1, _MAX_PARTS + 1):
            rows[parts, at] = _in_parts(size, width, parts)
        for index in range(known):
            least, row = thresholds[index], _MAX_PARTS + 1 + 2 * index
            rows[row, at] = width if size > width - least else size if size >= least else 0
            rows[row + 1, at] = _in_multiples(size, width, least)
    return _MAX_PARTS + 1 + 2 * known


@inlined
def _in_parts(size: int, width: int, parts: int) -> int:
    """Fekete and Schepers' rounding, on a floor of `parts * (parts + 1)`."""
    whole = size * (parts + 1) // width
    return whole * (parts if whole * width == size * (parts + 1) else parts + 1)


@inlined
def _in_multiples(size: int, width: int, least: int) -> int:
    """Carlier, Clautiaux and Moukrim's count of the items of size `least` that this displaces."""
    if 2 * size > width:
        return 2 * (width // least - (width - size) // least)
    return width // least if 2 * size == width else 2 * (size // least)
