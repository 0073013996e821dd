"""The exact search's first step: give each box an x, such that no column is overloaded.

Boxes begin at 0 or where another ends, from left to right, so the floor's size costs nothing.
Each such layout goes to `stacking` for its y.

A first, relaxed pass leaves out layouts in which the columns would let a box move left. If it
meets no layout, there is none at all. If it meets only some that cannot be stacked, a second pass
tries every one.

Whether the boxes that are left could fill the room to the right of a sweep.

That room is a staircase. Cut into columns, or into rows, it is a set of bins for the boxes' slices.
"""

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.scratch import MISFIT, UNDECIDED, Record, Records, scrambled
from planloop.optimisation.packing.search.stacking import begin_stacking, stack

_WORD = 63


@subroutine
def begin_sweep(lane: Record, boxes: Records, frames: Records) -> None:
    """The boxes are sorted widest first. `order` gets them lowest first."""
    root = frames[0]
    root.x, root.end, root.free, root.gap, root.cursor = 0, lane.width, lane.height, 0, 0
    root.slack, root.box, root.left = lane.width * lane.height, -1, lane.count
    lane.depth, lane.relaxed, lane.layouts, lane.stacked = 0, 1, 0, -1
    for at in range(lane.count):
        box, to = boxes[at], at
        box.placed, box.key = 0, scrambled(box.w << 31 | box.h)
        root.slack -= box.w * box.h
        while to and boxes[boxes[to - 1].order].h > box.h:
            boxes[to].order = boxes[to - 1].order
            to -= 1
        boxes[to].order = at


@subroutine
def sweep(
    lane: Record,
    boxes: Records,
    frames: Records,
    spare: Ints,
    dead_ends: NDArray[np.uint64],
    until: int,
) -> int:
    """Go on from where the last call stopped."""
    while lane.spent < until:
        frame, child = frames[lane.depth], frames[lane.depth + 1]
        lane.spent += 12
        if lane.stacked >= 0:
            answer = stack(lane, boxes, spare, until)
            if answer != MISFIT:
                return answer
        elif frame.cursor <= lane.count:
            if _begin_box(lane, boxes, frame, child):
                lane.depth += 1
                if child.left == 0:
                    child.cursor, lane.layouts = lane.count + 1, lane.layouts + 1
                    begin_stacking(lane, boxes)
            elif frame.cursor == lane.count:
                frame.cursor += 1
                lane.depth += _move_on(lane, boxes, frame, child, spare, dead_ends)
        elif lane.depth:
            lane.depth -= 1
            if frame.box >= 0:
                boxes[frame.box].placed = 0
            elif frame.layouts == lane.layouts:
                # Only stacking looks back, so without a layout the way here did not matter.
                dead_ends[frame.key & np.uint64(len(dead_ends) - 1)] = frame.key + lane.epoch
        elif lane.relaxed and lane.layouts:
            lane.relaxed, frame.cursor = 0, 0
        else:
            return MISFIT
    return UNDECIDED


@inlined
def _begin_box(lane: Record, boxes: Records, frame: Record, child: Record) -> bool:
    """Begin the next box that can begin at this x."""
    for at in range(frame.cursor, lane.count):
        box = boxes[at]
        if box.placed:
            continue
        is_last_chance = frame.x + box.w == lane.width
        is_twin = at > 0 and boxes[at - 1].key == box.key and not boxes[at - 1].placed
        if frame.gap < box.h <= frame.free and not is_twin:
            frame.cursor = lane.count + 1 if is_last_chance else at + 1
            box.placed, box.x, box.rank = 1, frame.x, lane.count - frame.left
            child.x, child.end = frame.x, min(frame.end, frame.x + box.w)
            child.free, child.slack, child.gap = frame.free - box.h, frame.slack, frame.gap
            child.cursor, child.box, child.left = at + 1, at, frame.left - 1
            return True
        if is_last_chance:
            frame.cursor = lane.count + 1
            return False
    frame.cursor = lane.count
    return False


@inlined
def _move_on(
    lane: Record,
    boxes: Records,
    frame: Record,
    child: Record,
    spare: Ints,
    dead_ends: NDArray[np.uint64],
) -> bool:
    """Give up what is free here, and go to where the next box ends."""
    x, gap = frame.end, frame.free * lane.relaxed
    child.slack = frame.slack - frame.free * (x - frame.x)
    # Of a packing and its mirror image, one has the widest box in the left half.
    if child.slack < 0 or (not boxes[0].placed and 2 * x + boxes[0].w > lane.width):
        return False
    lane.spent += 20 + 4 * lane.count
    starts, free, stairs = spare[0], spare[1], signed(1)
    starts[0], free[0] = x, lane.height
    key = scrambled(-1 - (x << 31 | gap)) + lane.salt * np.uint64(1 + lane.relaxed)
    for at in range(lane.count):
        box = boxes[at]
        if not box.placed:
            if x + box.w > lane.width or (box.h <= gap and box.w <= x - frame.x):
                return False
            key += box.key
        elif box.x + box.w > x:
            to, end = stairs, box.x + box.w
            while starts[to - 1] > end:
                starts[to], free[to] = starts[to - 1], free[to - 1]
                to -= 1
            starts[to], free[to] = end, box.h
            free[0], stairs = free[0] - box.h, stairs + 1
            key += scrambled(end) * np.uint64(box.h)
    for at in range(1, stairs):
        free[at] += free[at - 1]
    child.x, child.end, child.free = x, starts[1] if stairs > 1 else lane.width, free[0]
    child.gap, child.cursor, child.box, child.left = gap, 0, -1, frame.left
    child.key, child.layouts = key, lane.layouts
    if not could_hold(lane, boxes, spare, stairs):
        return False
    return bool(dead_ends[key & np.uint64(len(dead_ends) - 1)] != key + lane.epoch)


@inlined
def could_hold(lane: Record, boxes: Records, spare: Ints, stairs: int) -> bool:
    """From `spare[0, k]` on, a column has `spare[1, k]` free. Both rise with k."""
    starts, free = spare[0], spare[1]
    rooms, bins, sizes, slices = spare[2], spare[3], spare[4], spare[5]
    left, stair = signed(0), 0
    for at in range(lane.count):
        box = boxes[boxes[at].order]
        if not box.placed:
            while free[stair] < box.h:
                stair += 1
            if starts[stair] + box.w > lane.width:
                return False
            sizes[left], slices[left] = box.h, box.w
            left += 1
    for at in range(stairs):
        rooms[at] = free[at]
        bins[at] = (starts[at + 1] if at + 1 < stairs else lane.width) - starts[at]
    lane.spent += 8 * left + 15 * stairs
    if not _slices_fit(spare, stairs, left):
        return False
    to = left
    for at in range(lane.count):
        if not boxes[at].placed:
            to -= 1
            sizes[to], slices[to] = boxes[at].w, boxes[at].h
    for at in range(stairs):
        rooms[stairs - 1 - at] = lane.width - starts[at]
        bins[stairs - 1 - at] = free[at] - (free[at - 1] if at else 0)
    lane.spent += 8 * left + 15 * stairs
    return _slices_fit(spare, stairs, left)


@subroutine
def _slices_fit(spare: Ints, stairs: int, count: int) -> bool:
    """There are `bins[k]` of `rooms[k]`, and `slices[k]` of `sizes[k]`, both smallest first."""
    rooms, bins, sizes, slices = spare[2], spare[3], spare[4], spare[5]
    sums, waiting, at = 1, 0, 0
    for stair in range(stairs):
        usable = rooms[stair]
        while at < count and sizes[at] <= usable:
            waiting += sizes[at] * slices[at]
            sums |= sums << min(sizes[at], _WORD)
            at += 1
        while usable < _WORD and not (sums >> usable) & 1:
            usable -= 1
        waiting = max(0, waiting - usable * bins[stair])
    if waiting:
        return False
    # A bin takes at most three large slices, so these are counted as well as measured.
    for least in range(count - 1, -1, -1):
        size, places = sizes[least], 0
        if 4 * size <= rooms[stairs - 1]:
            break
        if least and sizes[least - 1] == size:
            continue
        for stair in range(stairs):
            places += _times(size, rooms[stair]) * bins[stair]
        for larger in range(least, count):
            places -= _times(size, sizes[larger]) * slices[larger]
        if places < 0:
            return False
    return True


@inlined
def _times(size: int, room: int) -> int:
    return int(room >= size) + int(room >= 2 * size) + int(room >= 3 * size)
