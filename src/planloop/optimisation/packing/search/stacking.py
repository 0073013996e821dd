"""The exact search's second step: give each box a y, now that it has an x.

Boxes are dropped in the order of their y, and then of their `rank`, which runs from left to right.
Only packings are tried whose sum of y cannot plainly be lowered.
"""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import FITS, MISFIT, UNDECIDED, Record, Records

_SWEPT, _DROPPED = 1, 2


@subroutine
def begin_stacking(lane: Record, boxes: Records) -> None:
    """Boxes that overlap share a column in which one of them begins, so only those count."""
    for at in range(lane.count):
        box, first, last = boxes[at], 0, 0
        for other in range(lane.count):
            first += boxes[other].x <= box.x
            last += boxes[other].x < box.x + box.w
        box.first, box.last = first - 1, last
    lane.stacked, boxes[0].chosen = 0, -1
    lane.spent += lane.count**2


@subroutine
def stack(lane: Record, boxes: Records, spare: Ints, until: int) -> int:
    """Go on from where the last call stopped. `boxes[k].chosen` is the k-th box dropped."""
    while lane.spent < until:
        turn = boxes[lane.stacked]
        if turn.chosen >= 0:
            boxes[turn.chosen].placed = _SWEPT
        _drop_all(lane, boxes, spare)
        turn.chosen = _next_box(lane, boxes, spare, turn.chosen)
        if turn.chosen < 0:
            lane.stacked -= 1
            if lane.stacked < 0:
                return MISFIT
        else:
            boxes[turn.chosen].placed = _DROPPED
            lane.stacked += 1
            if lane.stacked == lane.count:
                return FITS
            boxes[lane.stacked].chosen = -1
    return UNDECIDED


@inlined
def _drop_all(lane: Record, boxes: Records, spare: Ints) -> None:
    """Find each column's top, its top box and its load to come, and where each box would land."""
    tops, top_boxes, loads = spare[0], spare[1], spare[2]
    for column in range(lane.count):
        tops[column], top_boxes[column], loads[column] = 0, -1, 0
    for at in range(lane.stacked):
        box = boxes[boxes[at].chosen]
        for column in range(box.first, box.last):
            tops[column], top_boxes[column] = box.y + box.h, boxes[at].chosen
    for at in range(lane.count):
        box = boxes[at]
        lane.spent += 15 + 3 * (box.last - box.first)
        if box.placed == _SWEPT:
            box.y = 0
            for column in range(box.first, box.last):
                box.y = max(box.y, tops[column])
                loads[column] += box.h


@inlined
def _next_box(lane: Record, boxes: Records, spare: Ints, tried: int) -> int:
    """The box to drop after `tried` has failed, or -1."""
    top_boxes, loads, bottoms = spare[1], spare[2], spare[3]
    latest = tried if tried >= 0 or lane.stacked == 0 else boxes[lane.stacked - 1].chosen
    passed = _position(lane, boxes[latest]) if latest >= 0 else -1
    best, ceiling, support = -1, lane.height, lane.height
    for at in range(lane.count):
        box = boxes[at]
        bottoms[at] = lane.height
        if box.placed == _SWEPT:
            ceiling = min(ceiling, box.y + box.h)
            if _position(lane, box) > passed and not _is_redundant(boxes, at, top_boxes):
                support = min(support, box.y + box.h)
                if best < 0 or _position(lane, box) < _position(lane, boxes[best]):
                    best = at
    # At the ceiling, another box would fit wholly beneath this one's level.
    if best < 0 or boxes[best].y >= ceiling:
        return -1
    for at in range(lane.count):
        box = boxes[at]
        if box.placed == _SWEPT:
            # A box whose turn has passed must rest on one that is still to come.
            y = box.y if _position(lane, box) >= _position(lane, boxes[best]) else support
            if y + box.h > lane.height:
                return -1
            for column in range(box.first, box.last):
                bottoms[column] = min(bottoms[column], y)
    for column in range(lane.count):
        if bottoms[column] + loads[column] > lane.height:
            return -1
    return best


@inlined
def _position(lane: Record, box: Record) -> int:
    position: int = box.y * lane.count + box.rank
    return position


@inlined
def _is_redundant(boxes: Records, at: int, top_boxes: Ints) -> bool:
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
