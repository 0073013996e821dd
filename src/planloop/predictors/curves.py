"""Smooth functions as straight pieces, with breakpoints chosen from a tolerance.

Each function is convex left of zero and follows from that half by symmetry. On a convex stretch a
chord is farthest from the curve where their slopes agree, so the errors here are not sampled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from planloop.predictors.errors import EmbeddingError
from planloop.predictors.steps import Curve, floats

_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-6, 0.25


@dataclass(frozen=True)
class Convex:
    """A function that rises from 0 at minus infinity, and is convex up to zero."""

    value: Callable[[float], float]
    where_value_is: Callable[[float], float]
    where_slope_is: Callable[[float], float]

    def chord_error(self, left: float, right: float, within: tuple[float, float]) -> float:
        """The largest distance from the chord, on the part of it that lies `within`."""
        slope = (self.value(right) - self.value(left)) / (right - left)
        farthest = min(max(self.where_slope_is(slope), left, within[0]), right, within[1])
        return self.value(left) + slope * (farthest - left) - self.value(farthest)


def _logit(share: float) -> float:
    return math.log(share / (1 - share))


SIGMOID = Convex(
    lambda x: math.exp(x) / (1 + math.exp(x)),
    _logit,
    lambda slope: _logit((1 - math.sqrt(max(1 - 4 * slope, 0))) / 2),
)
SOFTPLUS = Convex(lambda x: math.log1p(math.exp(x)), lambda y: math.log(math.expm1(y)), _logit)
EXP = Convex(math.exp, math.log, math.log)


def require_tolerance(tolerance: float) -> None:
    """Raise `EmbeddingError` unless the tolerance is a float in the supported range."""
    if not (isinstance(tolerance, float) and _MIN_TOLERANCE <= tolerance <= _MAX_TOLERANCE):
        raise EmbeddingError(
            f"tolerance={tolerance!r}: give a number from {_MIN_TOLERANCE} to {_MAX_TOLERANCE}."
        )


@lru_cache(maxsize=32)
def left_half(function: Convex, tolerance: float) -> Curve:
    """The function left of zero as chords, each as long as the tolerance allows.

    Beyond the last chord the curve is level.
    """
    from scipy.optimize import brentq

    # Short of the tolerance by a hair, so that rounding cannot carry an error past it.
    allowed = tolerance * (1 - 1e-6)
    tail, xs = function.where_value_is(allowed), [0.0]

    def excess(left: float) -> float:
        return function.chord_error(left, xs[-1], (left, xs[-1])) - allowed

    while xs[-1] > tail:
        xs.append(tail if excess(tail) <= 0 else brentq(excess, tail, xs[-1] - allowed**0.5 / 2))
    xs.reverse()
    return Curve(floats(xs), floats([function.value(x) for x in xs]))


def largest_error(function: Convex, half: Curve, lower: float, upper: float) -> float:
    """How far the left half strays from its function between these two, or up to zero."""
    errors = [
        function.chord_error(left, right, (lower, upper))
        for left, right in pairwise(half.xs.tolist())
        if left <= upper and lower <= right
    ]
    if lower < half.xs[0]:
        errors.append(float(half.ys[0]) - function.value(lower))
    return max(errors, default=0.0)


def sigmoid_curve(tolerance: float) -> Curve:
    """The sigmoid as straight pieces, within the tolerance.

    The two middle chords lie on one line, so zero is no breakpoint.
    """
    half = left_half(SIGMOID, tolerance)
    xs, ys = half.xs[:-1], half.ys[:-1]
    return Curve(np.concatenate([xs, -xs[::-1]]), np.concatenate([ys, 1 - ys[::-1]]))


def sigmoid_error(tolerance: float, lower: float, upper: float) -> float:
    """The largest error of `sigmoid_curve` between `lower` and `upper`."""
    half = left_half(SIGMOID, tolerance)
    sides = (lower, upper), (-upper, -lower)
    return max(largest_error(SIGMOID, half, *side) for side in sides)
