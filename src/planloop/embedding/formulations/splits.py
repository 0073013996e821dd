"""The cells into which trees cut each input, and the part of each tree that they can reach."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.features import InputColumn
from planloop.embedding.formulations.cells import Intervals, cells_between, last_left
from planloop.embedding.formulations.reach import Reached, reached
from planloop.predictors.graph import NO_ARCS
from planloop.predictors.steps import Scale, Trees, floats, run


@dataclass(frozen=True)
class Splits:
    cells: Sequence[Intervals]
    """By feature."""
    cells_left: Ints
    """By node, how many cells of its feature lie left of it."""
    trees: Sequence[Reached]
    """Their boxes count cells: `(1, 3)` holds those at the positions 1 and 2."""


def splits_of(features: Sequence[InputColumn], scales: Sequence[Scale], trees: Trees) -> Splits:
    inner = trees.left != np.arange(len(trees.left))
    nodes_of = [np.flatnonzero(inner & (trees.feature == index)) for index in range(len(features))]
    cuts, nominal = np.zeros(len(inner)), np.zeros(len(inner))
    for index, (feature, nodes) in enumerate(zip(features, nodes_of, strict=True)):
        own = tuple(scale.column(index) for scale in scales)
        nominal[nodes] = _unscaled(own, trees.threshold[nodes])
        seen_as = partial(_seen_as, own, trees)
        cuts[nodes] = last_left(feature.source, seen_as, trees.threshold[nodes])

    whole = {index: (-math.inf, each.source.upper) for index, each in enumerate(features)}
    matters = np.zeros(len(inner), bool)
    matters[[fork.node for tree in reached(trees, cuts, whole) for fork in tree.forks]] = True

    all_cells, cells_left = [], np.zeros(len(inner), np.int64)
    for feature, nodes in zip(features, nodes_of, strict=True):
        used = nodes[matters[nodes]]
        distinct, first = np.unique(cuts[used], return_index=True)
        cells = cells_between(feature.source, distinct, nominal[used[first]])
        # A split that no tree needs may lie inside a cell. It is never a fork, so either side does.
        cells_left[nodes] = np.searchsorted(cells.starts, cuts[nodes], side="right")
        all_cells.append(cells)
    in_cells = {index: (0.0, float(len(cells.ends))) for index, cells in enumerate(all_cells)}
    return Splits(all_cells, cells_left, list(reached(trees, floats(cells_left), in_cells)))


def _seen_as(scales: tuple[Scale, ...], trees: Trees, values: Floats) -> Floats:
    return trees.rounded(run(scales, values, NO_ARCS))


def _unscaled(scales: tuple[Scale, ...], values: Floats) -> Floats:
    for scale in reversed(scales):
        values = scale.undo(values)
    return values
