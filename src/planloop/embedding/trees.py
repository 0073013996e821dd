"""Trees: a weight per reachable leaf, which the shared split binaries force to 0 or 1."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from planloop.embedding.linear import Linear, sparse, weighted_sum
from planloop.embedding.program import Program, Range
from planloop.embedding.reach import Reached
from planloop.embedding.splits import Splits
from planloop.predictors.graph import NO_ARCS
from planloop.predictors.steps import Floats, Integers, Scale, Trees, floats, run
from planloop.solvers.rows import Row

# The rows that follow a feature through a whole tree grow with the square of its leaves.
_MOST_LEAVES_FOR_WIDE_ROWS = int(os.environ.get("WIDE", 128))


def choose_leaves(program: Program, trees: Trees, splits: Splits) -> list[Integers]:
    """By tree, the columns of its leaves. A tree that has one way to go gets none."""
    return [_choose_leaf(program, trees, splits, tree) for tree in splits.trees]


def leaf_values(
    trees: Trees, splits: Splits, chosen: Sequence[Integers]
) -> list[tuple[Linear, Range]]:
    """By output, the sum of the chosen leaves' constants, and its range."""
    values = [trees.values[tree.leaves] for tree in splits.trees]
    # Measured from each tree's least value, so that an offset in the target enters no row.
    floor = trees.offset + sum(each.min(axis=0) for each in values)
    ceiling = trees.offset + sum(each.max(axis=0) for each in values)
    rises = np.vstack(
        [(each - each.min(axis=0))[: len(own)] for each, own in zip(values, chosen, strict=True)]
    )
    columns = np.concatenate(chosen)
    return [
        (sparse(columns, rise, lower), (lower, upper))
        for rise, lower, upper in zip(rises.T, floor.tolist(), ceiling.tolist(), strict=True)
    ]


def _choose_leaf(program: Program, trees: Trees, splits: Splits, tree: Reached) -> Integers:
    if not tree.forks:
        return np.empty(0, np.int64)
    leaves = program.columns(len(tree.leaves))
    program.add(Row(leaves, np.ones(len(leaves)), 1.0, 1.0))
    lefts: dict[int, set[int]] = defaultdict(set)
    rights: dict[int, set[int]] = defaultdict(set)
    binaries_of: dict[int, set[int]] = defaultdict(set)
    first = int(leaves[0])
    for fork in tree.forks:
        binary = int(splits.goes_right[fork.node])
        lefts[binary].update(range(first + fork.first, first + fork.middle))
        rights[binary].update(range(first + fork.middle, first + fork.end))
        binaries_of[int(trees.feature[fork.node])].add(binary)
    if len(leaves) <= _MOST_LEAVES_FOR_WIDE_ROWS:
        # A leaf left of one split is left of every higher split on that feature too.
        for binaries in map(sorted, binaries_of.values()):
            for index in range(1, len(binaries)):
                lefts[binaries[index]] |= lefts[binaries[index - 1]]
                rights[binaries[-1 - index]] |= rights[binaries[-index]]
    for binary in lefts:
        program.add(_row(lefts[binary], binary, 1.0))
        program.add(_row(rights[binary], binary, -1.0))
    return leaves


def _row(leaves: set[int], binary: int, sign: float) -> Row:
    """`sum(leaves) <= 1 - binary` for a positive sign, and `<= binary` for a negative one."""
    weights = np.ones(len(leaves) + 1)
    weights[0] = sign
    return Row(np.array([binary, *sorted(leaves)]), weights, -math.inf, max(sign, 0.0))


def linear_leaves(
    program: Program,
    trees: Trees,
    splits: Splits,
    chosen: Sequence[Integers],
    scales: Sequence[Scale],
    scaled: Sequence[Linear],
) -> list[tuple[Linear, Range]]:
    """By output. Each leaf has its own copy of the inputs, which is zero unless it is chosen."""
    (tree,), (columns,) = splits.trees, chosen
    lows, highs = (run(tuple(scales), corner, NO_ARCS) for corner in _corners(splits, tree))
    slopes, widths = trees.slopes[tree.leaves], highs - lows
    at_low = trees.offset + trees.values[tree.leaves] + np.einsum("lof,lf->lo", slopes, lows)
    rises = slopes * widths[:, None, :]
    least = (at_low + np.minimum(rises, 0).sum(axis=2)).min(axis=0)
    most = (at_low + np.maximum(rises, 0).sum(axis=2)).max(axis=0)
    if not tree.forks:
        constants = trees.offset + trees.values[tree.leaves[0]]
        values = [weighted_sum(s, scaled, c) for s, c in zip(slopes[0], constants, strict=True)]
        return list(zip(values, zip(least, most, strict=True), strict=True))
    values = [sparse(columns, *each) for each in zip((at_low - least).T, least, strict=True)]
    for index, value in enumerate(scaled):
        if value.is_constant or not rises[:, :, index].any():
            continue
        shares = program.columns(len(columns))
        for pair in np.column_stack([columns, shares]):
            program.add(Row(pair, floats([1, -1]), 0.0, math.inf))
        lower, upper = lows[:, index].min(), highs[:, index].max()
        copies = sparse(columns, lows[:, index] - lower, lower) + sparse(shares, widths[:, index])
        program.require(0, value - copies, 0, upper - lower)
        values = [v + sparse(shares, r) for v, r in zip(values, rises[:, :, index].T, strict=True)]
    return list(zip(values, zip(least, most, strict=True), strict=True))


def _corners(splits: Splits, tree: Reached) -> tuple[Floats, Floats]:
    """By leaf and feature, the least and the largest input that reaches it."""
    lows = np.tile([cells.starts[0] for cells in splits.cells], (len(tree.leaves), 1))
    highs = np.tile([cells.ends[-1] for cells in splits.cells], (len(tree.leaves), 1))
    for leaf, box in enumerate(tree.boxes):
        for index, (first, end) in box.items():
            lows[leaf, index] = splits.cells[index].starts[int(first)]
            highs[leaf, index] = splits.cells[index].ends[int(end) - 1]
    return lows, highs
