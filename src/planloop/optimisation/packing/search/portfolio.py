"""Six searches take turns on the set that is on the bench, until one of them decides it.

Along each axis there is a heuristic, an exact search, and an exact search of the core: the largest
items alone, which may be a misfit that small ones would hide in their many arrangements.

The course depends on nothing but the items, so more steps only ever carry it further.
"""

import numpy as np

from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import (
    FITS,
    LANES,
    MISFIT,
    TICKS,
    UNDECIDED,
    Bench,
    scrambled,
)
from planloop.optimisation.packing.search.bounds import overfull
from planloop.optimisation.packing.search.boxes import deliver, load, turn, widest_first
from planloop.optimisation.packing.search.reduction import tighten
from planloop.optimisation.packing.search.skyline import begin_walk, pack, walk
from planloop.optimisation.packing.search.sweep import begin_sweep, sweep

_FIRST_SWEEP, _FIRST_CORE = 2, 4
_SHORTEST_TURN, _LONGEST_TURN = 4 * TICKS, 500 * TICKS
_SWEEP_DELAY, _CORE_DELAY = 10 * TICKS, 50 * TICKS
_MANY_ITEMS = 30
_EARLY = 2000 * TICKS


@inlined
def first_try(bench: Bench) -> int:
    """Pack the largest items first, once along each axis."""
    desk, lane, boxes = bench.desk[0], bench.lanes[0], bench.boxes[0]
    load(lane, boxes, desk, bench.sizes, desk.count)
    for _ in range(2):
        if pack(lane, boxes, bench.spare) == 0:
            deliver(lane, boxes, bench.found)
            return FITS
        turn(lane, boxes)
    return UNDECIDED


@inlined
def begin_search(bench: Bench) -> None:
    desk = bench.desk[0]
    desk.begun, desk.core = 1, (desk.count + 1) // 2
    bench.generator[0] = scrambled(desk.count)
    for number in range(LANES):
        bench.lanes[number].total = bench.lanes[number].spent = 0


@inlined
def search(bench: Bench, steps: int) -> int:
    """Go on until `steps` are spent in all. A misfit lies in the first `desk.proof` items."""
    desk = bench.desk[0]
    while desk.spent // TICKS < steps:
        number = _whose_turn(bench)
        lane, boxes = bench.lanes[number], bench.boxes[number]
        before, count = lane.spent, desk.core if number >= _FIRST_CORE else desk.count
        until = before + min(_SHORTEST_TURN + desk.spent // 32, _LONGEST_TURN)
        if lane.total != count:
            answer = _set_up(bench, number, count)
        elif number < _FIRST_SWEEP:
            answer = walk(lane, boxes, bench.spare, bench.generator, until)
        else:
            answer = sweep(lane, boxes, bench.frames[number], bench.spare, bench.dead_ends, until)
        desk.spent += lane.spent - before
        if answer == MISFIT:
            desk.proof = count
            return MISFIT
        if answer == FITS and count == desk.count:
            deliver(lane, boxes, bench.found)
            return FITS
        if answer == FITS:
            desk.core += 1 + (desk.count - count) // 8
    return UNDECIDED


@inlined
def _whose_turn(bench: Bench) -> int:
    """The lane that is furthest behind its share."""
    desk, best, least = bench.desk[0], 0, 0
    for number in range(LANES if desk.core < desk.count else _FIRST_CORE):
        used = bench.lanes[number].spent
        if number >= _FIRST_SWEEP:
            used = 2 * used + _CORE_DELAY if number >= _FIRST_CORE else used + _SWEEP_DELAY
            used *= 4 if desk.count > _MANY_ITEMS else 1
        elif desk.count <= _MANY_ITEMS:
            # With few items, what the heuristic has not found early is seldom there.
            used += 3 * max(0, used - _EARLY)
        if number == 0 or used < least:
            best, least = number, used
    return best


@subroutine
def _set_up(bench: Bench, number: int, count: int) -> int:
    desk, lane, boxes = bench.desk[0], bench.lanes[number], bench.boxes[number]
    load(lane, boxes, desk, bench.sizes, count)
    lane.spent += 200 + 30 * count
    if not tighten(lane, boxes, bench.spare[0]):
        return MISFIT
    if lane.count == 0:
        return FITS
    is_new = number == 0 or number == _FIRST_CORE
    if is_new and overfull(lane, boxes, bench.measures, bench.spare[0]):
        return MISFIT
    if lane.turned != number % 2:
        turn(lane, boxes)
    widest_first(lane, boxes)
    if number < _FIRST_SWEEP:
        begin_walk(lane)
    else:
        # A new epoch makes all older dead ends void, without the cost of clearing them.
        desk.epoch += np.uint64(0x9E3779B97F4A7C15)
        lane.epoch, lane.salt = desk.epoch, scrambled((1 << 62) + count * LANES + number)
        begin_sweep(lane, boxes, bench.frames[number])
    return UNDECIDED
