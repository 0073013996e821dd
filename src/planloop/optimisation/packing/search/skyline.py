"""The skyline heuristic: fill the lowest gap with the best-fitting box, and vary who wins ties."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.kernels.xorshift import Generator, below
from planloop.optimisation.packing.scratch import FITS, UNDECIDED, Struct, Structs

_PATIENCE = 4
"""Tries for each box without a gain, after which a worse order is accepted."""


@subroutine
def pack(solver: Struct, boxes: Structs, spare: Ints) -> int:
    """Place the boxes, preferring those early in `order`. Returns the area that is left out."""
    waiting, edges, levels = spare[0], spare[1], spare[2]
    left, stretches = solver.count, 1
    for at in range(left):
        waiting[at] = boxes[at].order
    edges[0], edges[1], levels[0] = 0, solver.width, 0
    while left:
        low = 0
        for at in range(1, stretches):
            if levels[at] < levels[low]:
                low = at
        level, span = levels[low], edges[low + 1] - edges[low]
        room = solver.height - level
        if room == 0:
            break
        before = levels[low - 1] - level if low else room
        after = levels[low + 1] - level if low + 1 < stretches else room
        solver.spent += 30 + 2 * left + 3 * stretches
        best = _best_fit(boxes, waiting, left, span, room, before, after)
        if best < 0:
            levels[low] += min(before, after)
        else:
            box, left = boxes[waiting[best]], left - 1
            for at in range(best, left):
                waiting[at] = waiting[at + 1]
            box.x, box.y = edges[low] if before >= after else edges[low + 1] - box.w, level
            if box.w < span:
                for at in range(stretches, low, -1):
                    edges[at + 1], levels[at] = edges[at], levels[at - 1]
                edges[low + 1] = box.x + box.w if before >= after else box.x
                stretches, low = stretches + 1, low + (before < after)
            levels[low] += box.h
        kept = 1
        for at in range(1, stretches):
            edges[kept], levels[kept] = edges[at], levels[at]
            kept += levels[at] != levels[kept - 1]
        edges[kept], stretches = solver.width, kept
    missing = 0
    for at in range(left):
        missing += boxes[waiting[at]].w * boxes[waiting[at]].h
    return missing


@inlined
def _best_fit(
    boxes: Structs, waiting: Ints, left: int, span: int, room: int, before: int, after: int
) -> int:
    """Best is a box that fills the gap's width, and then one that ends level with its walls."""
    best, best_score, wall = -1, 0, max(before, after)
    for at in range(left):
        w, h = boxes[waiting[at]].w, boxes[waiting[at]].h
        score = 3 + (h == before) + (h == after) if w == span else 1 + (h == wall)
        score *= (w <= span) & (h <= room)
        if score > best_score:
            best, best_score = at, score
    return best


@inlined
def begin_local_search(solver: Struct) -> None:
    """Forget the best order found so far."""
    solver.missing, solver.stale = -1, 0


@subroutine
def local_search(
    solver: Struct, boxes: Structs, spare: Ints, generator: Generator, until: int
) -> int:
    """Search for an order in which `pack` places all boxes, until `until` ticks are spent.

    A move swaps two boxes in the order, and is kept unless it leaves more area out.
    """
    while solver.spent < until:
        one = other = below(generator, solver.count)
        if solver.missing >= 0:
            other = (one + 1 + below(generator, solver.count - 1)) % solver.count
        boxes[one].order, boxes[other].order = boxes[other].order, boxes[one].order
        missing = pack(solver, boxes, spare)
        if missing == 0:
            return FITS
        solver.stale += 1
        if (
            missing < solver.missing
            or solver.missing < 0
            or solver.stale > _PATIENCE * solver.count
        ):
            solver.missing, solver.stale = missing, 0
        elif missing > solver.missing:
            boxes[one].order, boxes[other].order = boxes[other].order, boxes[one].order
    return UNDECIDED
