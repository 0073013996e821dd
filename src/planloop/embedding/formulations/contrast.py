"""Predictors whose details are as small as a solver's tolerance on the range around them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.warnings import warn
from planloop.embedding.formulations.splits import Splits
from planloop.embedding.inputs import Input
from planloop.predictors.graph import NO_ARCS
from planloop.predictors.steps import Chain, Dense, Relu, Scale, Trees, floats, leading_scales, run

# As a share of a range. A binary that is off by 1e-6 moves a value by a fifth of this.
_MIN_DETAIL = 5e-6


def has_outliers(trees: Trees, splits: Splits) -> bool:
    """Whether a few leaves dwarf the differences between many others. It warns if they do."""
    if trees.slopes.size:
        return False
    details, ranges = np.zeros((2, len(trees.offset)))
    for tree in splits.trees:
        for output, values in enumerate(np.sort(trees.values[tree.leaves], axis=0).T):
            gaps = np.diff(values)
            # Leaves that differ only by the rounding of their training count as one.
            noise = np.maximum(1e-6 * np.abs(values[1:]), 1e-13 * np.abs(values).max())
            if len(gaps := gaps[gaps > noise]):
                details[output] += np.sort(gaps)[(len(gaps) - 1) // 4]
                ranges[output] += values[-1] - values[0]
    if found := bool((details < _MIN_DETAIL / 5 * ranges).any()):
        warn(
            "embed",
            "The predictor's leaves span over a million times the difference between many of them, "
            "so a solver may not tell those apart. Read `error()`, or train again with the "
            "target's outliers clipped.",
        )
    return found


def warn_of_crowded_kinks(chain: Chain, inputs: Sequence[Input]) -> None:
    """Warn if most neurons of a first layer switch within a tolerance of one point."""
    affine: list[Scale | Dense] = []
    for step in chain:
        if isinstance(step, Relu):
            break
        if not isinstance(step, Scale | Dense):
            return
        affine.append(_unclipped(step) if isinstance(step, Scale) else step)
    else:
        return
    lower, upper = floats([(each.lower, each.upper) for each in inputs]).T
    # Training gathers the kinks around the point that the scalers map to zero.
    centre = np.zeros(len(inputs))
    for scale in reversed(leading_scales(chain)):
        centre = scale.undo(centre)
    points = np.clip(centre, lower, upper) + np.vstack([0 * lower, np.diag(upper - lower)])
    levels = run(tuple(affine), points, NO_ARCS)
    moves: Floats = np.abs(levels[1:] - levels[0])
    distances, ranges = np.abs(levels[0]), moves.sum(axis=0)
    switching = (distances > 1e-14 * ranges) & (distances < ranges)
    if switching.any() and np.median(distances[switching] / ranges[switching]) < _MIN_DETAIL:
        widest = inputs[int(moves.sum(axis=1).argmax())]
        warn(
            widest.name,
            "Its bounds are so wide that the network's neurons switch within a solver's tolerance "
            "of each other, so the optimum may be wrong. Narrow the bounds or use `trust_region`, "
            "and read `error()`.",
        )


def _unclipped(scale: Scale) -> Scale:
    return replace(scale, lower=scale.lower - np.inf, upper=scale.upper + np.inf)
