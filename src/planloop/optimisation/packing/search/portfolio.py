"""A portfolio of six solvers, which take turns on one set until one of them decides it.

Along each axis there is a heuristic, an exact search, and an exact search of the core: the largest
items alone, which may be a misfit that small ones would hide in their many arrangements.

The course depends on nothing but the items, so more steps only ever carry it further.
"""

import numpy as np

from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.packing.scratch import (
    FITS,
    MISFIT,
    SOLVERS,
    TICKS,
    UNDECIDED,
    Scratch,
    hash_of,
)
from planloop.optimisation.packing.search.bounds import exceeds_area_bound
from planloop.optimisation.packing.search.boxes import copy_positions, load, turn, widest_first
from planloop.optimisation.packing.search.reduction import tighten
from planloop.optimisation.packing.search.skyline import begin_local_search, local_search, pack
from planloop.optimisation.packing.search.sweep import begin_sweep, sweep

_FIRST_SWEEP, _FIRST_CORE = 2, 4
_SHORTEST_TURN, _LONGEST_TURN = 4 * TICKS, 500 * TICKS
_SWEEP_DELAY, _CORE_DELAY = 10 * TICKS, 50 * TICKS
_MANY_ITEMS = 30
_EARLY = 2000 * TICKS


@inlined
def first_try(scratch: Scratch) -> int:
    """Pack the largest items first, once along each axis."""
    query, solver, boxes = scratch.query[0], scratch.solvers[0], scratch.boxes[0]
    load(solver, boxes, query, scratch.sizes, query.count)
    for _ in range(2):
        if pack(solver, boxes, scratch.spare) == 0:
            copy_positions(solver, boxes, scratch.found)
            return FITS
        turn(solver, boxes)
    return UNDECIDED


@inlined
def begin_search(scratch: Scratch) -> None:
    """Reset all solvers for a new set."""
    query = scratch.query[0]
    query.begun, query.core = 1, (query.count + 1) // 2
    scratch.generator[0] = hash_of(query.count)
    for number in range(SOLVERS):
        scratch.solvers[number].total = scratch.solvers[number].spent = 0


@inlined
def search(scratch: Scratch, steps: int) -> int:
    """Let the solvers take turns until the set is decided, or `steps` are spent in all.

    After `MISFIT`, the first `query.proof` items alone are a misfit.
    """
    query = scratch.query[0]
    while query.spent // TICKS < steps:
        number = _whose_turn(scratch)
        solver, boxes = scratch.solvers[number], scratch.boxes[number]
        before, count = solver.spent, query.core if number >= _FIRST_CORE else query.count
        until = before + min(_SHORTEST_TURN + query.spent // 32, _LONGEST_TURN)
        if solver.total != count:
            answer = _set_up(scratch, number, count)
        elif number < _FIRST_SWEEP:
            answer = local_search(solver, boxes, scratch.spare, scratch.generator, until)
        else:
            answer = sweep(
                solver, boxes, scratch.frames[number], scratch.spare, scratch.nogoods, until
            )
        query.spent += solver.spent - before
        if answer == MISFIT:
            query.proof = count
            return MISFIT
        if answer == FITS and count == query.count:
            copy_positions(solver, boxes, scratch.found)
            return FITS
        if answer == FITS:
            query.core += 1 + (query.count - count) // 8
    return UNDECIDED


@inlined
def _whose_turn(scratch: Scratch) -> int:
    """The solver that is furthest behind its share."""
    query, best, least = scratch.query[0], 0, 0
    for number in range(SOLVERS if query.core < query.count else _FIRST_CORE):
        used = scratch.solvers[number].spent
        if number >= _FIRST_SWEEP:
            used = 2 * used + _CORE_DELAY if number >= _FIRST_CORE else used + _SWEEP_DELAY
            used *= 4 if query.count > _MANY_ITEMS else 1
        elif query.count <= _MANY_ITEMS:
            # With few items, what the heuristic has not found early is seldom there.
            used += 3 * max(0, used - _EARLY)
        if number == 0 or used < least:
            best, least = number, used
    return best


@subroutine
def _set_up(scratch: Scratch, number: int, count: int) -> int:
    query, solver, boxes = scratch.query[0], scratch.solvers[number], scratch.boxes[number]
    load(solver, boxes, query, scratch.sizes, count)
    solver.spent += 200 + 30 * count
    if not tighten(solver, boxes, scratch.spare[0]):
        return MISFIT
    if solver.count == 0:
        return FITS
    is_new = number == 0 or number == _FIRST_CORE
    if is_new and exceeds_area_bound(solver, boxes, scratch.measures, scratch.spare[0]):
        return MISFIT
    if solver.turned != number % 2:
        turn(solver, boxes)
    widest_first(solver, boxes)
    if number < _FIRST_SWEEP:
        begin_local_search(solver)
    else:
        # A new epoch makes all older nogoods void, without the cost of clearing them.
        query.epoch += np.uint64(0x9E3779B97F4A7C15)
        solver.epoch, solver.salt = query.epoch, hash_of((1 << 62) + count * SOLVERS + number)
        begin_sweep(solver, boxes, scratch.frames[number])
    return UNDECIDED
