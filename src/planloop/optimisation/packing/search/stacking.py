"""The exact search's second step: give each box a y, now that it has an x.

Boxes are dropped in the order of their y, and then of their `rank`, which runs from left to right.
Only packings are tried whose sum of y cannot plainly be lowered.
"""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import FITS, MISFIT, UNDECIDED, Struct, Structs

_SWEPT, _DROPPED = 1, 2


@subroutine
def begin_stacking(solver: Struct, boxes: Structs) -> None:
    """Prepare the search for y, once every box has an x.

    Boxes that overlap share a column in which one of them begins, so only those count.
    """
    for at in range(solver.count):
        box, first, last = boxes[at], 0, 0
        for other in range(solver.count):
            first += boxes[other].x <= box.x
            last += boxes[other].x < box.x + box.w
        box.first, box.last = first - 1, last
    solver.stacked, boxes[0].chosen = 0, -1
    solver.spent += solver.count**2


@subroutine
def stack(solver: Struct, boxes: Structs, spare: Ints, until: int) -> int:
    """Resume the search for y until it ends, or `until` ticks are spent.

    `boxes[k].chosen` is the k-th box dropped.
    """
    while solver.spent < until:
        turn = boxes[solver.stacked]
        if turn.chosen >= 0:
            boxes[turn.chosen].placed = _SWEPT
        _drop_all(solver, boxes, spare)
        turn.chosen = _next_box(solver, boxes, spare, turn.chosen)
        if turn.chosen < 0:
            solver.stacked -= 1
            if solver.stacked < 0:
                return MISFIT
        else:
            boxes[turn.chosen].placed = _DROPPED
            solver.stacked += 1
            if solver.stacked == solver.count:
                return FITS
            boxes[solver.stacked].chosen = -1
    return UNDECIDED


@inlined
def _drop_all(solver: Struct, boxes: Structs, spare: Ints) -> None:
    """Find each column's top, its top box and its load to come, and where each box would land."""
    tops, top_boxes, loads = spare[0], spare[1], spare[2]
    for column in range(solver.count):
        tops[column], top_boxes[column], loads[column] = 0, -1, 0
    for at in range(solver.stacked):
        box = boxes[boxes[at].chosen]
        for column in range(box.first, box.last):
            tops[column], top_boxes[column] = box.y + box.h, boxes[at].chosen
    for at in range(solver.count):
        box = boxes[at]
        solver.spent += 15 + 3 * (box.last - box.first)
        if box.placed == _SWEPT:
            box.y = 0
            for column in range(box.first, box.last):
                box.y = max(box.y, tops[column])
                loads[column] += box.h


@inlined
def _next_box(solver: Struct, boxes: Structs, spare: Ints, tried: int) -> int:
    """The box to drop after `tried` has failed, or -1."""
    top_boxes, loads, bottoms = spare[1], spare[2], spare[3]
    latest = tried if tried >= 0 or solver.stacked == 0 else boxes[solver.stacked - 1].chosen
    passed = _position(solver, boxes[latest]) if latest >= 0 else -1
    best, lowest_top, support = -1, solver.height, solver.height
    for at in range(solver.count):
        box = boxes[at]
        bottoms[at] = solver.height
        if box.placed == _SWEPT:
            lowest_top = min(lowest_top, box.y + box.h)
            if _position(solver, box) > passed and not _is_redundant(boxes, at, top_boxes):
                support = min(support, box.y + box.h)
                if best < 0 or _position(solver, box) < _position(solver, boxes[best]):
                    best = at
    # From there up, another box would fit wholly beneath this one's level.
    if best < 0 or boxes[best].y >= lowest_top:
        return -1
    for at in range(solver.count):
        box = boxes[at]
        if box.placed == _SWEPT:
            # A box whose turn has passed must rest on one that is still to come.
            y = box.y if _position(solver, box) >= _position(solver, boxes[best]) else support
            if y + box.h > solver.height:
                return -1
            for column in range(box.first, box.last):
                bottoms[column] = min(bottoms[column], y)
    for column in range(solver.count):
        if bottoms[column] + loads[column] > solver.height:
            return -1
    return best


@inlined
def _position(solver: Struct, box: Struct) -> int:
    position: int = box.y * solver.count + box.rank
    return position


@inlined
def _is_redundant(boxes: Structs, at: int, top_boxes: Ints) -> bool:
    """Twins go in their order, and of two boxes in the same columns the lower one goes beneath."""
    box = boxes[at]
    if at:
        twin = boxes[at - 1]
        if twin.placed == _SWEPT and twin.key == box.key and twin.x == box.x:
            return True
    if top_boxes[box.first] < 0:
        return False
    under = boxes[top_boxes[box.first]]
    is_aligned = under.first == box.first and under.last == box.last
    return bool(is_aligned and under.y + under.h == box.y and under.h > box.h)
