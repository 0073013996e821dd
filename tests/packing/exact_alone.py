"""The exact search without the heuristic, the bounds and the reductions around it."""

import numpy as np

from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing.scratch import FITS, new_scratch
from planloop.optimisation.packing.search.boxes import copy_positions, load, turn, widest_first
from planloop.optimisation.packing.search.sweep import begin_sweep, sweep


def swept(floor, items, axis):
    """The positions, or None."""
    scratch = new_scratch(floor, len(items))
    scratch.sizes[:] = items
    answer = _run(scratch, len(items), axis, np.int64(2**62))
    return scratch.found[1:].T.tolist() if answer == FITS else None


@compiled
def _run(scratch, count, axis, ticks):
    solver, boxes, frames = scratch.solvers[0], scratch.boxes[0], scratch.frames[0]
    load(solver, boxes, scratch.query[0], scratch.sizes, count)
    if axis:
        turn(solver, boxes)
    widest_first(solver, boxes)
    solver.salt = 12345
    begin_sweep(solver, boxes, frames)
    answer = sweep(solver, boxes, frames, scratch.spare, scratch.nogoods, ticks)
    copy_positions(solver, boxes, scratch.found)
    return answer
