"""The exact search without the heuristic, the bounds and the reductions around it."""

import numpy as np

from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.packing.scratch import FITS, new_bench
from planloop.optimisation.packing.search.boxes import deliver, load, turn, widest_first
from planloop.optimisation.packing.search.sweep import begin_sweep, sweep


def swept(floor, items, axis):
    """The positions, or None."""
    bench = new_bench(floor, len(items))
    bench.sizes[:] = items
    answer = _run(bench, len(items), axis, np.int64(2**62))
    return bench.found[1:].T.tolist() if answer == FITS else None


@compiled
def _run(bench, count, axis, ticks):
    lane, boxes, frames = bench.lanes[0], bench.boxes[0], bench.frames[0]
    load(lane, boxes, bench.desk[0], bench.sizes, count)
    if axis:
        turn(lane, boxes)
    widest_first(lane, boxes)
    lane.salt = 12345
    begin_sweep(lane, boxes, frames)
    answer = sweep(lane, boxes, frames, bench.spare, bench.dead_ends, ticks)
    deliver(lane, boxes, bench.found)
    return answer
