"""Whether the boxes that are left could fill the room to the right of a sweep.

That room is a staircase. Cut into columns, or into rows, it is a set of bins for the boxes' slices.
"""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.optimisation.packing.bench import Record, Records

_WORD = 63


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
