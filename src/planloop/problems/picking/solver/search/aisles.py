"""Exact tour lengths by the dynamic programme over aisles, for several sets side by side."""

import math
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, signed, subroutine
from planloop.problems.picking.grid import Grid
from planloop.problems.picking.solver.search.frontier import (
    FROM_BACK,
    FROM_BOTH,
    FROM_FRONT,
    ONCE,
    OPTIONS,
    SKIP,
    START,
    TWICE,
    Transitions,
    transitions,
)
from planloop.problems.picking.solver.search.intrinsics import (
    LANES,
    WORD,
    Lanes,
    lowest_bit,
    new_lanes,
    relax,
)

NEVER = 2**30 - 1
"""Two of these still fit a lane."""
STEP = OPTIONS * LANES


class Aisles(NamedTuple):
    """The floor as the dynamic programme reads it, with the programme's working arrays.

    Lengths are whole numbers of ticks. A set's stops are bits, with `span` words for a sub-aisle.
    """

    aisles: int
    blocks: int
    span: int
    ticks: float
    """To one unit of distance."""
    vertices: Ints
    offsets: Ints
    """Of each bit, from the front of its sub-aisle."""
    lengths: Ints
    table: Transitions
    costs: Lanes
    """By aisle, stage, option and lane."""
    values: Lanes
    """By layer, state and lane."""
    layer: int


def new_aisles(grid: Grid | None) -> Aisles:
    """The arrays for a grid. Without one, a placeholder of the same type with no aisles."""
    if grid is None:
        none = np.empty(0, np.int64)
        return Aisles(0, 1, 1, 1.0, none, none, none, transitions(1), new_lanes(1), new_lanes(1), 0)
    parts, blocks, table = grid.sub_aisles, grid.blocks, transitions(grid.blocks)
    lengths = np.array([part.length for part in parts])
    doors = grid.approaches[np.isfinite(grid.approaches)]
    longest = 2 * (lengths.sum() + grid.widths.sum() + doors.max()) + 1
    # A power of ten, so that lengths with a few decimals stay exact.
    ticks = 10.0 ** math.floor(math.log10(NEVER / longest))
    span = max(1, -(-max(len(part.vertices) for part in parts) // WORD))
    vertices, offsets = np.zeros((2, len(parts), span * WORD), np.int64)
    for at, part in enumerate(parts):
        vertices[at, : len(part.vertices)] = part.vertices
        offsets[at, : len(part.vertices)] = np.rint(part.offsets * ticks)
    arcs = np.full((grid.aisles, 2 * blocks + 2), np.inf)
    arcs[:, 0], arcs[:-1, blocks + 1 :] = grid.approaches, grid.widths
    arcs[:, 1 : blocks + 1] = lengths.reshape(-1, blocks)
    costs = new_lanes(arcs.size * OPTIONS)
    for times in (ONCE, TWICE):
        walked = np.minimum(times * np.rint(arcs * ticks), NEVER)
        costs.reshape(-1, OPTIONS, LANES)[:, times] = walked.reshape(-1, 1)
    layer = int(table.sizes.max())
    return Aisles(
        grid.aisles,
        blocks,
        span,
        ticks,
        vertices.ravel(),
        offsets.ravel(),
        np.rint(lengths * ticks).astype(np.int64),
        table,
        costs,
        new_lanes((arcs.size + 1) * layer // LANES),
        layer,
    )


@inlined
def find_gaps(floor: Aisles, stops: Ints, part: int) -> tuple[int, int, int, int]:
    """A sub-aisle's first stop or -1, its last, its widest gap, and where that gap ends."""
    first, last, gap, beyond = -1, 0, 0, 0
    for word in range(part * floor.span, (part + 1) * floor.span):
        bits = stops[word]
        while bits:
            offset = floor.offsets[word * WORD + lowest_bit(bits)]
            bits &= bits - 1
            if first < 0:
                first = offset
            if offset - last > gap:
                gap, beyond = offset - last, offset
            last = offset
    if floor.lengths[part] - last > gap:
        gap, beyond = floor.lengths[part] - last, floor.lengths[part] + 1
    return first, last, gap, beyond


@subroutine
def load(floor: Aisles, stops: Ints, lane: int) -> None:
    """Write into a lane what each way to serve each sub-aisle costs."""
    for aisle in range(floor.aisles):
        for block in range(floor.blocks):
            part = aisle * floor.blocks + block
            first, last, gap, _ = find_gaps(floor, stops, part)
            length = floor.lengths[part]
            at = (aisle * (2 * floor.blocks + 2) + 1 + block) * STEP + lane
            floor.costs[at + SKIP * LANES] = 0 if first < 0 else NEVER
            floor.costs[at + FROM_FRONT * LANES] = 2 * last
            floor.costs[at + FROM_BACK * LANES] = 0 if first < 0 else 2 * (length - first)
            floor.costs[at + FROM_BOTH * LANES] = 2 * (length - gap)


@subroutine
def sweep(floor: Aisles, keep: bool) -> int:
    """Solve all lanes, and say where the last layer lies. Only tracing must `keep` the others."""
    table, values, stages = floor.table, floor.values, len(floor.table.sizes)
    for at in range(floor.layer):
        values[at] = 0 if at < START + LANES else NEVER
    before = 0
    for step in range(floor.aisles * stages):
        stage = step % stages
        after = before + floor.layer if keep else floor.layer - before
        fresh = values[after:]
        for at in range(signed(table.sizes[stage])):
            fresh[at] = NEVER
        for move in range(table.firsts[stage], table.firsts[stage + 1]):
            target, source = after + table.targets[move], before + table.sources[move]
            relax(values, target, source, floor.costs, step * STEP + table.options[move])
        before = after
    return before
