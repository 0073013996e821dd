"""The tours behind the prices, as stops in walking order."""

import numpy as np

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, signed, subroutine
from planloop.problems.picking.solver.search.aisles import (
    NEVER,
    STEP,
    Aisles,
    find_gaps,
    load,
    sweep,
)
from planloop.problems.picking.solver.search.frontier import (
    DONE,
    FROM_BACK,
    FROM_FRONT,
    ONCE,
    TWICE,
)
from planloop.problems.picking.solver.search.heuristic_tours import heuristic_tour
from planloop.problems.picking.solver.search.intrinsics import LANES, WORD
from planloop.problems.picking.solver.search.pricing import TourPricer, gather

# An arc's columns. It serves the stops of sub-aisle PART whose offsets are from LOW to below HIGH.
_TAIL, _HEAD, _PART, _LOW, _HIGH, _WALKED = range(6)


def tours(pricer: TourPricer, members: Ints, starts: Ints, lines: int) -> tuple[Ints, Ints]:
    """The stops of disjoint sets with so many lines in all, and where each set's begin."""
    visits, ends = np.zeros(lines, np.int64), np.zeros(len(starts), np.int64)
    most_arcs = 4 * pricer.floor.aisles * (pricer.floor.blocks + 1)
    arcs, trail = np.zeros((most_arcs, 6), np.int64), np.zeros((most_arcs + 1, 2), np.int64)
    stops = np.zeros((LANES, len(pricer.stops)), np.int64)
    _write_tours(pricer, members, starts, stops, arcs, trail, visits, ends)
    return visits[: ends[-1]], ends


@compiled
def _write_tours(
    pricer: TourPricer,
    members: Ints,
    starts: Ints,
    stops: Ints,
    arcs: Ints,
    trail: Ints,
    visits: Ints,
    ends: Ints,
) -> None:
    floor, heuristic = pricer.floor, pricer.heuristic
    for first in range(0, len(starts) - 1, LANES):
        lanes = min(LANES, len(starts) - 1 - first)
        for lane in range(lanes):
            orders = members[starts[first + lane] : starts[first + lane + 1]]
            gather(pricer.masks, orders, stops[lane])
            load(floor, stops[lane], lane)
        if floor.aisles:
            sweep(floor, True)
        for lane in range(lanes):
            free = visits[ends[first + lane] :]
            if floor.aisles:
                chosen = arcs[: _trace(floor, stops[lane], lane, arcs)]
                count = _walk(floor, stops[lane], chosen, trail, free)
            else:
                count = heuristic_tour(heuristic, stops[lane])[1] - 1
                for at in range(count):
                    free[at] = heuristic.stops[heuristic.tour[at + 1]]
            ends[first + lane + 1] = ends[first + lane] + count


@subroutine
def _trace(floor: Aisles, stops: Ints, lane: int, arcs: Ints) -> int:
    """List the arcs of a lane's best tour. Node 0 is the depot, and the junctions follow."""
    stages, rows = len(floor.table.sizes), floor.blocks + 1
    state, count = DONE, 0
    for step in range(floor.aisles * stages - 1, -1, -1):
        aisle, stage = step // stages, step % stages
        state, option = _step_back(floor, step, state, lane)
        if stage == 0 or stage >= rows:
            node = 1 + aisle * rows + max(0, stage - rows)
            for _ in range(option):
                count = _add(arcs, count, node, node + rows if stage else 0, 0, 0, 0)
            continue
        part, front = aisle * floor.blocks + stage - 1, aisle * rows + stage
        if option in (ONCE, TWICE):
            for again in range(option):
                count = _add(arcs, count, front, front + 1, part, 0, 0 if again else NEVER)
        elif option:
            split = find_gaps(floor, stops, part)[3]
            split = NEVER if option == FROM_FRONT else 0 if option == FROM_BACK else split
            count = _add(arcs, count, front, front, part, 0, split)
            count = _add(arcs, count, front + 1, front + 1, part, split, NEVER)
    return count


@inlined
def _step_back(floor: Aisles, step: int, state: int, lane: int) -> tuple[int, int]:
    """The state and the option from which a step reached this state."""
    table, stage, before = floor.table, step % len(floor.table.sizes), step * floor.layer + lane
    reached = floor.values[before + floor.layer + state]
    for move in range(table.firsts[stage], table.firsts[stage + 1]):
        if table.targets[move] == state:
            source, option = signed(table.sources[move]), signed(table.options[move])
            if floor.values[before + source] + floor.costs[step * STEP + option + lane] == reached:
                return source, option // LANES
    return state, 0


@inlined
def _add(arcs: Ints, count: int, tail: int, head: int, part: int, low: int, high: int) -> int:
    arc = arcs[count]
    arc[_TAIL], arc[_HEAD], arc[_PART], arc[_LOW], arc[_HIGH] = tail, head, part, low, high
    arc[_WALKED] = 0
    return count + 1


@subroutine
def _walk(floor: Aisles, stops: Ints, arcs: Ints, trail: Ints, visits: Ints) -> int:
    """Hierholzer's circuit. `trail` is its stack of nodes, each with the arc that led there."""
    depth = count = 0
    while True:
        node = trail[depth, 0]
        for at in range(len(arcs)):
            if not arcs[at, _WALKED] and (arcs[at, _TAIL] == node or arcs[at, _HEAD] == node):
                arcs[at, _WALKED] = 1
                depth += 1
                trail[depth, 0], trail[depth, 1] = arcs[at, _TAIL] + arcs[at, _HEAD] - node, at
                break
        else:
            if depth == 0:
                return count
            count += _serve(floor, stops, arcs[trail[depth, 1]], node, visits[count:])
            depth -= 1


@inlined
def _serve(floor: Aisles, stops: Ints, arc: Ints, node: int, visits: Ints) -> int:
    """List an arc's stops as one meets them who enters it at this node."""
    part, bits, count = arc[_PART], floor.span * WORD, 0
    from_front = node == 1 + part + part // floor.blocks
    for step in range(bits if arc[_LOW] < arc[_HIGH] else 0):
        bit = part * bits + (step if from_front else bits - 1 - step)
        if stops[bit // WORD] >> bit % WORD & 1 and arc[_LOW] <= floor.offsets[bit] < arc[_HIGH]:
            visits[count] = floor.vertices[bit]
            count += 1
    return count
