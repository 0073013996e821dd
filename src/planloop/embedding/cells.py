"""Cut an input's range into cells, in each of which every split goes one way.

A solver may bend a row by 1e-6 and take 1 - 1e-6 for 1, which moves an input by up to 2e-6 of its
range. So two cells keep a gap between them. It lies on the side away from the threshold itself,
which therefore stays feasible.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planloop.embedding.inputs import Input
from planloop.predictors.steps import Floats, floats

GAP = 3e-6
_LEAST_GAP = 1e-8
# Inside every tolerance, but beyond the rounding of a solver's arithmetic.
_INSET = 2e-12


@dataclass(frozen=True)
class Cells:
    """Closed intervals in rising order, in the input's own units."""

    starts: Floats
    ends: Floats
    gap: float = 0.0
    """The least distance between two of a continuous input's cells."""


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


def cells_between(source: Input, cuts: Floats, nominal: Floats) -> Cells:
    """`cuts` rise, and each is the last value on its left. `nominal` are their thresholds."""
    if source.step:
        steps = np.round((cuts - source.origin) / source.step) + 1
        firsts = source.origin + source.step * steps
        return Cells(floats([source.lower, *firsts]), floats([*cuts, source.upper]))
    width = source.upper - source.lower
    gap = _gap(source, cuts)
    inset = max(_INSET * width, 4 * float(np.spacing(max(-source.lower, source.upper))))
    latest = np.minimum(cuts - np.where(nominal <= cuts, inset, gap), source.upper - gap)
    starts, ends = [source.lower], [max(latest[0], source.lower)]
    for cut, end in zip(cuts[:-1].tolist(), latest[1:].tolist(), strict=True):
        start = max(cut + inset, ends[-1] + gap)
        # A cell that is narrower than the gap cannot be told from its neighbours.
        if start <= end:
            starts.append(start)
            ends.append(end)
    last_start = min(max(cuts[-1] + inset, ends[-1] + gap), source.upper)
    return Cells(floats([*starts, last_start]), floats([*ends, source.upper]), gap)


def _gap(source: Input, cuts: Floats) -> float:
    """The usual gap, unless that would swallow most of the cells."""
    width, distances = source.upper - source.lower, np.diff(cuts)
    # Trees often round the same midpoint to neighbouring float32 values.
    distinct = distances[distances > 1e-6 * np.abs(cuts[1:])]
    usual = float(np.median(distinct)) if len(distinct) else width
    if usual >= 4 * GAP * width:
        return GAP * width
    warnings.warn(
        f"{source.name} spans {width:.3g}, but its splits lie about {usual:.3g} apart, which a "
        "solver cannot tell reliably. Narrow its bounds or use `trust_region`, and read `error()`.",
        stacklevel=2,
    )
    return max(usual / 4, _LEAST_GAP * width)
