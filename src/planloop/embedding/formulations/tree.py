"""One tree, as a choice among the boxes of its leaves. The relaxation is their convex hull."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.embedding.features import InputColumn
from planloop.embedding.formulations.choice import baseline, one_of, position_in_piece
from planloop.embedding.formulations.confinement import confine
from planloop.embedding.formulations.piecewise import scaled
from planloop.embedding.formulations.splits import Splits
from planloop.embedding.linear import Linear, sparse, weighted_sum
from planloop.embedding.program import Program
from planloop.predictors.graph import NO_ARCS
from planloop.predictors.steps import Scale, Trees, run


def tree_outputs(
    program: Program,
    features: Sequence[InputColumn],
    scales: Sequence[Scale],
    trees: Trees,
    splits: Splits,
) -> list[Linear]:
    """Add the formulation of one tree, whose leaves may be linear, and return its outputs."""
    (tree,) = splits.trees
    values, slopes = trees.offset + trees.values[tree.leaves], trees.slopes[tree.leaves]
    inputs = [feature.value for feature in features]
    for scale in scales if slopes.size else ():
        inputs = scaled(program, scale, inputs)
    if not tree.free_splits:
        used = inputs[: slopes.shape[2]]
        return [weighted_sum(own, used, at) for own, at in zip(slopes[0], values[0], strict=True)]

    # No more binaries than the usual formulation, which has one for each distinct split.
    borders = sum(len(cells.ends) - 1 for cells in splits.cells)
    leaves = one_of(program, len(tree.leaves), borders)
    firsts, lasts = _spans(splits)
    for feature, cells, *spans in zip(features, splits.cells, firsts, lasts, strict=True):
        if len(cells.ends) > 1:
            confine(program, feature, cells, *(partial(_of_chosen, leaves, own) for own in spans))

    lows, highs = _corners(features, splits, firsts, lasts)
    lows, highs = (run(tuple(scales), end, NO_ARCS)[:, : slopes.shape[2]] for end in (lows, highs))
    values = values + np.einsum("lof,lf->lo", slopes, lows)
    rises = slopes * (highs - lows)[:, None, :]
    least = (values + np.minimum(rises, 0).sum(axis=2)).min(axis=0)
    most = (values + np.maximum(rises, 0).sum(axis=2)).max(axis=0)
    levels = baseline(program, values) if program.has_outliers else least
    outputs = [sparse(leaves, *each) for each in zip((values - levels).T, levels, strict=True)]
    for index in np.flatnonzero(rises.any(axis=(0, 1))).tolist():
        shares = position_in_piece(program, inputs[index], leaves, lows[:, index], highs[:, index])
        parts = zip(outputs, rises[:, :, index].T, strict=True)
        outputs = [output + sparse(shares, rise) for output, rise in parts]
    return [
        program.named(*each) for each in zip(outputs, zip(least, most, strict=True), strict=True)
    ]


def _spans(splits: Splits) -> tuple[Ints, Ints]:
    """By feature and leaf, the first and the last cell that reaches it."""
    (tree,) = splits.trees
    lasts = np.array([[len(cells.ends) - 1] * len(tree.leaves) for cells in splits.cells])
    firsts = np.zeros_like(lasts)
    for leaf, box in enumerate(tree.boxes):
        for index, (first, end) in box.items():
            firsts[index, leaf], lasts[index, leaf] = first, end - 1
    return firsts, lasts


def _corners(
    features: Sequence[InputColumn], splits: Splits, firsts: Ints, lasts: Ints
) -> tuple[Floats, Floats]:
    """By leaf and feature, the ends of a box around the inputs that reach it."""
    lows, highs = [], []
    for feature, cells, first, last in zip(features, splits.cells, firsts, lasts, strict=True):
        source = feature.source
        # SCIP would take a box that hugs the leaf for the same thing as the leaf's margins.
        slack = 0.0 if source.step else 0.01 * (source.upper - source.lower)
        lows.append(np.maximum(cells.starts[first] - slack, source.lower))
        highs.append(np.minimum(cells.ends[last] + slack, source.upper))
    return np.column_stack(lows), np.column_stack(highs)


def _of_chosen(leaves: Ints, cell_by_leaf: Ints, values: Floats) -> Linear:
    return sparse(leaves, values[cell_by_leaf])
