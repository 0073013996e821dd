"""Cut an input's range into cells, in each of which every split goes one way."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Floats
from planloop.embedding.inputs import Input
from planloop.predictors.steps import floats


@dataclass(frozen=True)
class Intervals:
    """Closed intervals in rising order, in the input's own units."""

    starts: Floats
    ends: Floats
    thresholds: Floats
    """Between each two, as the tree states it. Rounding moves the true border a little."""


def last_left(source: Input, seen_as: Callable[[Floats], Floats], thresholds: Floats) -> Floats:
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


def cells_between(source: Input, cuts: Floats, thresholds: Floats) -> Intervals:
    """`cuts` rise, and each is the last value on the left of its threshold."""
    firsts = np.nextafter(cuts, np.inf)
    if source.step:
        firsts = source.origin + source.step * (np.round((cuts - source.origin) / source.step) + 1)
    return Intervals(floats([source.lower, *firsts]), floats([*cuts, source.upper]), thresholds)
