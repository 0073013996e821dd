"""The exact search's first step: give each box an x, such that no column is overloaded.

Boxes begin at 0 or where another ends, from left to right, so the floor's size costs nothing. Each
such layout goes to `stacking` for its y. A state that led to no layout is kept as a nogood.

A first, relaxed pass leaves out layouts in which the columns would let a box move left. If it meets
no layout, there is none at all. If it meets only some that cannot be stacked, a second pass tries
every one.
"""

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.scratch import MISFIT, UNDECIDED, Struct, Structs, hash_of
from planloop.optimisation.packing.search.stacking import begin_stacking, stack

_WORD = 63


@subroutine
def begin_sweep(solver: Struct, boxes: Structs, frames: Structs) -> None:
    """Set up the root of the search.

    The boxes come widest first. `order` lists them lowest first.
    """
    root = frames[0]
    root.x, root.end, root.free, root.gap, root.cursor = 0, solver.width, solver.height, 0, 0
    root.slack, root.box, root.left = solver.width * solver.height, -1, solver.count
    solver.depth, solver.relaxed, solver.layouts, solver.stacked = 0, 1, 0, -1
    for at in range(solver.count):
        box, to = boxes[at], at
        box.placed, box.key = 0, hash_of(box.w << 31 | box.h)
        root.slack -= box.w * box.h
        while to and boxes[boxes[to - 1].order].h > box.h:
            boxes[to].order = boxes[to - 1].order
            to -= 1
        boxes[to].order = at


@subroutine
def sweep(
    solver: Struct,
    boxes: Structs,
    frames: Structs,
    spare: Ints,
    nogoods: NDArray[np.uint64],
    until: int,
) -> int:
    """Resume the exact search until it decides the set, or `until` ticks are spent."""
    while solver.spent < until:
        frame, child = frames[solver.depth], frames[solver.depth + 1]
        solver.spent += 12
        if solver.stacked >= 0:
            answer = stack(solver, boxes, spare, until)
            if answer != MISFIT:
                return answer
        elif frame.cursor <= solver.count:
            if _begin_box(solver, boxes, frame, child):
                solver.depth += 1
                if child.left == 0:
                    child.cursor, solver.layouts = solver.count + 1, solver.layouts + 1
                    begin_stacking(solver, boxes)
            elif frame.cursor == solver.count:
                frame.cursor += 1
                solver.depth += _move_on(solver, boxes, frame, child, spare, nogoods)
        elif solver.depth:
            solver.depth -= 1
            if frame.box >= 0:
                boxes[frame.box].placed = 0
            elif frame.layouts == solver.layouts:
                # Only stacking looks back, so without a layout the way here did not matter.
                nogoods[frame.key & np.uint64(len(nogoods) - 1)] = frame.key + solver.epoch
        elif solver.relaxed and solver.layouts:
            solver.relaxed, frame.cursor = 0, 0
        else:
            return MISFIT
    return UNDECIDED


@inlined
def _begin_box(solver: Struct, boxes: Structs, frame: Struct, child: Struct) -> bool:
    """Begin the next box that can begin at this x."""
    for at in range(frame.cursor, solver.count):
        box = boxes[at]
        if box.placed:
            continue
        is_last_chance = frame.x + box.w == solver.width
        is_twin = at > 0 and boxes[at - 1].key == box.key and not boxes[at - 1].placed
        if frame.gap < box.h <= frame.free and not is_twin:
            frame.cursor = solver.count + 1 if is_last_chance else at + 1
            box.placed, box.x, box.rank = 1, frame.x, solver.count - frame.left
            child.x, child.end = frame.x, min(frame.end, frame.x + box.w)
            child.free, child.slack, child.gap = frame.free - box.h, frame.slack, frame.gap
            child.cursor, child.box, child.left = at + 1, at, frame.left - 1
            return True
        if is_last_chance:
            frame.cursor = solver.count + 1
            return False
    frame.cursor = solver.count
    return False


@inlined
def _move_on(
    solver: Struct,
    boxes: Structs,
    frame: Struct,
    child: Struct,
    spare: Ints,
    nogoods: NDArray[np.uint64],
) -> bool:
    """Give up what is free here, and go to where the next box ends."""
    x, gap = frame.end, frame.free * solver.relaxed
    child.slack = frame.slack - frame.free * (x - frame.x)
    # Of a packing and its mirror image, one has the widest box in the left half.
    if child.slack < 0 or (not boxes[0].placed and 2 * x + boxes[0].w > solver.width):
        return False
    solver.spent += 20 + 4 * solver.count
    starts, free, stairs = spare[0], spare[1], signed(1)
    starts[0], free[0] = x, solver.height
    key = hash_of(-1 - (x << 31 | gap)) + solver.salt * np.uint64(1 + solver.relaxed)
    for at in range(solver.count):
        box = boxes[at]
        if not box.placed:
            if x + box.w > solver.width or (box.h <= gap and box.w <= x - frame.x):
                return False
            key += box.key
        elif box.x + box.w > x:
            to, end = stairs, box.x + box.w
            while starts[to - 1] > end:
                starts[to], free[to] = starts[to - 1], free[to - 1]
                to -= 1
            starts[to], free[to] = end, box.h
            free[0], stairs = free[0] - box.h, stairs + 1
            key += hash_of(end) * np.uint64(box.h)
    for at in range(1, stairs):
        free[at] += free[at - 1]
    child.x, child.end, child.free = x, starts[1] if stairs > 1 else solver.width, free[0]
    child.gap, child.cursor, child.box, child.left = gap, 0, -1, frame.left
    child.key, child.layouts = key, solver.layouts
    if not _could_hold(solver, boxes, spare, stairs):
        return False
    return bool(nogoods[key & np.uint64(len(nogoods) - 1)] != key + solver.epoch)


@inlined
def _could_hold(solver: Struct, boxes: Structs, spare: Ints, stairs: int) -> bool:
    """Whether the boxes that are left could fill the room to the right of the sweep.

    That room is a staircase: from `spare[0, k]` on, a column has `spare[1, k]` free, and both rise
    with k. Cut into columns, or into rows, it is a set of bins for the boxes' slices.
    """
    starts, free = spare[0], spare[1]
    rooms, bins, sizes, slices = spare[2], spare[3], spare[4], spare[5]
    left, stair = signed(0), 0
    for at in range(solver.count):
        box = boxes[boxes[at].order]
        if not box.placed:
            while free[stair] < box.h:
                stair += 1
            if starts[stair] + box.w > solver.width:
                return False
            sizes[left], slices[left] = box.h, box.w
            left += 1
    for at in range(stairs):
        rooms[at] = free[at]
        bins[at] = (starts[at + 1] if at + 1 < stairs else solver.width) - starts[at]
    solver.spent += 8 * left + 15 * stairs
    if not _slices_fit(spare, stairs, left):
        return False
    to = left
    for at in range(solver.count):
        if not boxes[at].placed:
            to -= 1
            sizes[to], slices[to] = boxes[at].w, boxes[at].h
    for at in range(stairs):
        rooms[stairs - 1 - at] = solver.width - starts[at]
        bins[stairs - 1 - at] = free[at] - (free[at - 1] if at else 0)
    solver.spent += 8 * left + 15 * stairs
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
