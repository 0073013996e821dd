"""The cells into which trees cut each input, and the part of each tree that the inputs can reach.

A cell is an interval of one input's values, within which every split goes one way.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.features import InputColumn
from planloop.embedding.inputs import Input
from planloop.predictors.graph import NO_ARCS
from planloop.predictors.steps import Scale, Trees, floats, run

LeafBox: TypeAlias = Mapping[int, tuple[float, float]]
"""By feature, the values above the first number and up to the second."""


@dataclass(frozen=True)
class Intervals:
    """The cells of one input: closed intervals in rising order, in the input's own units."""

    starts: Floats
    ends: Floats
    thresholds: Floats
    """Between each two, as the tree states it. Rounding moves the true border a little."""


def _last_left(source: Input, seen_as: Callable[[Floats], Floats], thresholds: Floats) -> Floats:
    """For each threshold, the input's largest value that goes left. Minus infinity if none does.

    `seen_as` scales and rounds as the predictor does. It never falls, so bisection is exact.
    """
    if source.step:
        ends = np.round((floats([source.lower, source.upper]) - source.origin) / source.step)
    else:
        ends = floats([source.lower, source.upper])

    def value(point: Floats) -> Floats:
        return source.origin + source.step * point if source.step else point

    least, most = seen_as(value(ends))
    left = np.where(most <= thresholds, ends[1], ends[0])
    right = np.where(least > thresholds, ends[0], ends[1])
    while True:
        middle = np.floor((left + right) / 2) if source.step else (left + right) / 2
        if ((middle == left) | (middle == right)).all():
            return np.where(least > thresholds, -np.inf, value(left))
        goes_left = seen_as(value(middle)) <= thresholds
        left, right = np.where(goes_left, middle, left), np.where(goes_left, right, middle)


def _cells_between(source: Input, cuts: Floats, thresholds: Floats) -> Intervals:
    """`cuts` rise, and each is the last value on the left of its threshold."""
    firsts = np.nextafter(cuts, np.inf)
    if source.step:
        firsts = source.origin + source.step * (np.round((cuts - source.origin) / source.step) + 1)
    return Intervals(floats([source.lower, *firsts]), floats([*cuts, source.upper]), thresholds)


@dataclass
class FreeSplit:
    """A split that can go either way. Leaves `first:middle` are left of it, `middle:end` right."""

    node: int
    first: int
    middle: int = 0
    end: int = 0


@dataclass
class ReachableTree:
    """The leaves and splits of one tree that inputs within their bounds can reach."""

    leaves: list[int] = field(default_factory=list)
    """From left to right."""
    boxes: list[LeafBox] = field(default_factory=list)
    free_splits: list[FreeSplit] = field(default_factory=list)


def _reachable_trees(trees: Trees, cuts: Floats, whole: LeafBox) -> Iterator[ReachableTree]:
    """Each tree's reachable part, where a value goes left if it is at most the node's cut."""
    features, lefts, rights = trees.feature.tolist(), trees.left.tolist(), trees.right.tolist()
    limits = cuts.tolist()
    for root in trees.roots.tolist():
        tree = ReachableTree()
        # A stack, since a tree may be deeper than Python's recursion goes.
        waiting: list[tuple[int, LeafBox] | FreeSplit] = [(root, {})]
        while waiting:
            item = waiting.pop()
            if isinstance(item, FreeSplit):
                item.middle, item.end = item.middle or len(tree.leaves), len(tree.leaves)
                continue
            node, box = item
            if lefts[node] == node:
                tree.leaves.append(node)
                tree.boxes.append(box)
                continue
            feature, cut = features[node], limits[node]
            above, up_to = box.get(feature) or whole[feature]
            if not above < cut < up_to:
                waiting.append((rights[node] if cut <= above else lefts[node], box))
                continue
            free_split = FreeSplit(node, len(tree.leaves))
            tree.free_splits.append(free_split)
            left = lefts[node], {**box, feature: (above, cut)}
            right = rights[node], {**box, feature: (cut, up_to)}
            waiting += [free_split, right, free_split, left]
        yield tree


@dataclass(frozen=True)
class Splits:
    """Each input's cells, and each tree's reachable part in terms of those cells."""

    cells: Sequence[Intervals]
    """By feature."""
    cells_left: Ints
    """By node, how many cells of its feature lie left of it."""
    trees: Sequence[ReachableTree]
    """Their boxes count cells: `(1, 3)` holds those at the positions 1 and 2."""


def splits_of(features: Sequence[InputColumn], scales: Sequence[Scale], trees: Trees) -> Splits:
    """The cells and reachable parts of trees that see the inputs through these scalers."""
    inner = trees.left != np.arange(len(trees.left))
    nodes_of = [np.flatnonzero(inner & (trees.feature == index)) for index in range(len(features))]
    cuts, nominal = np.zeros(len(inner)), np.zeros(len(inner))
    for index, (feature, nodes) in enumerate(zip(features, nodes_of, strict=True)):
        own = tuple(scale.column(index) for scale in scales)
        nominal[nodes] = _unscaled(own, trees.threshold[nodes])
        seen_as = partial(_seen_as, own, trees)
        cuts[nodes] = _last_left(feature.source, seen_as, trees.threshold[nodes])

    whole = {index: (-math.inf, each.source.upper) for index, each in enumerate(features)}
    matters = np.zeros(len(inner), bool)
    matters[
        [
            free_split.node
            for tree in _reachable_trees(trees, cuts, whole)
            for free_split in tree.free_splits
        ]
    ] = True

    all_cells, cells_left = [], np.zeros(len(inner), np.int64)
    for feature, nodes in zip(features, nodes_of, strict=True):
        used = nodes[matters[nodes]]
        distinct, first = np.unique(cuts[used], return_index=True)
        cells = _cells_between(feature.source, distinct, nominal[used[first]])
        # A split that no tree needs may lie inside a cell. It is never free, so either side does.
        cells_left[nodes] = np.searchsorted(cells.starts, cuts[nodes], side="right")
        all_cells.append(cells)
    in_cells = {index: (0.0, float(len(cells.ends))) for index, cells in enumerate(all_cells)}
    return Splits(
        all_cells, cells_left, list(_reachable_trees(trees, floats(cells_left), in_cells))
    )


def _seen_as(scales: tuple[Scale, ...], trees: Trees, values: Floats) -> Floats:
    return trees.rounded(run(scales, values, NO_ARCS))


def _unscaled(scales: tuple[Scale, ...], values: Floats) -> Floats:
    for scale in reversed(scales):
        values = scale.undo(values)
    return values
