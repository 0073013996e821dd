"""A classifier's probabilities from its scores, within a stated error."""

from collections.abc import Sequence

import numpy as np

from planloop.core.arrays import Floats
from planloop.embedding.formulations.piecewise import on_curve
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import Program
from planloop.predictors import curves
from planloop.predictors.plain import Link
from planloop.predictors.steps import Curve, floats


def exact_probabilities(scores: Floats, link: Link) -> Floats:
    """The probabilities for one row of scores, as numbers and without approximation."""
    if link == "identity":
        return scores
    if link == "labels":
        return floats(np.exp(-np.logaddexp(0, -scores)))
    logits = floats([0, *scores]) if len(scores) == 1 else scores
    return floats(np.exp(logits - np.logaddexp.reduce(logits)))


def probabilities_of(
    program: Program, scores: Sequence[Linear], link: Link, tolerance: float
) -> tuple[list[Linear], float]:
    """An expression per column of `predict_proba`, and the largest error of any."""
    if link == "identity":
        return list(scores), 0.0
    if all(score.is_constant for score in scores):
        exact = exact_probabilities(floats([score.constant for score in scores]), link)
        return [fixed(value) for value in exact], 0.0
    if link != "labels" and len(scores) > 1:
        return _softmax(program, scores, tolerance)
    ranges, curve = program.ranges(scores), curves.sigmoid_curve(tolerance)
    found = [on_curve(program, s, curve, bounds) for s, bounds in zip(scores, ranges, strict=True)]
    error = max(curves.sigmoid_error(tolerance, *bounds) for bounds in ranges)
    return (found if link == "labels" else [fixed(1) - found[0], found[0]]), error


def _softmax(
    program: Program, scores: Sequence[Linear], tolerance: float
) -> tuple[list[Linear], float]:
    """exp(score - log of the sum of all exps), where that log is a chain of softplus.

    Chords lie above both functions, so the two errors have opposite signs and do not add up.
    """
    half = curves.left_half(curves.SOFTPLUS, tolerance / (len(scores) - 1))
    total = scores[0]
    for score in scores[1:]:
        (bounds,) = program.ranges([score - total])
        total = total + on_curve(program, score - total, _softplus(half, bounds[1]), bounds)
    exp = curves.left_half(curves.EXP, tolerance)
    logs = [score - total for score in scores]
    found = [
        on_curve(program, log, exp, (lower, min(upper, 0.0)))
        for log, (lower, upper) in zip(logs, program.ranges(logs), strict=True)
    ]
    return found, tolerance


def _softplus(half: Curve, upper: float) -> Curve:
    """softplus(x) = x + softplus(-x), continued to `upper`."""
    xs = floats([*-half.xs[-2::-1], max(upper, 1 - half.xs[0])])
    return Curve(np.concatenate([half.xs, xs]), np.concatenate([half.ys, xs + half(-xs)]))
