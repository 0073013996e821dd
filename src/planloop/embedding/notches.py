"""An input as a whole number of notches and a rest, for splits that are fine for its range.

A solver's tolerance on the whole number is a share of one notch, and no longer of the whole range.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Floats
from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear
from planloop.embedding.program import ROW_SCALE, Program

MAX_COUNT = 50_000
"""A row can count this far before a few tolerances of its binaries add up to one."""

# In steps from zero. Further out, both the notches and the steps in each would be too many.
_MAX_REACH = 2**31
# In steps.
_TWIN_SLACK = 1e-3


def notch_of(source: Input) -> float | None:
    """The width of a notch: a power of two, or that many steps, so that nothing is rounded.

    It is None for a constant, and so far from zero that SCIP's tolerance would be many notches.
    """
    if not (width := source.upper - source.lower):
        return None
    if source.step:
        steps = source.reach / source.step
        notch = source.step * 2.0 ** math.ceil(math.log2(steps) / 2)
        return notch if steps <= _MAX_REACH else None
    return 2.0 ** math.ceil(math.log2(width / MAX_COUNT)) if source.reach <= 1000 * width else None


@dataclass(frozen=True)
class Notches:
    """The input is `origin + unit * (size * whole + rest)`."""

    source: Input
    origin: float
    unit: float
    """A step of an integer input, and otherwise a small share of a notch."""
    size: int
    """The units in a notch."""
    whole: Linear
    rest: Linear
    smooth: Linear
    """`size * whole + rest` for the rows of a hull or a slope, with a continuous rest."""

    @classmethod
    def of(cls, program: Program, source: Input, notch: float) -> Self:
        """Add the two columns, and a row that keeps them within the input's bounds."""
        # SCIP's tolerance grows with a row's constant, so the count starts as near zero as it can.
        nearest = min(max(source.origin, source.lower), source.upper)
        origin, unit = (source.origin, source.step) if source.step else (nearest, notch / ROW_SCALE)
        size = round(notch / unit)
        lower, upper = ((end - origin) / unit for end in (source.lower, source.upper))
        if source.step:
            lower, upper = round(lower), round(upper)
        whole = program.integer(math.floor(lower / size), math.floor(upper / size))
        rest = smooth = program.column() * size
        if source.step:
            # SCIP cuts off solutions if an integer has a tiny weight in a row. The slack stops it
            # from putting the integer in the place of its continuous twin.
            rest = program.integer(0, size - 1)
            program.require(-_TWIN_SLACK, smooth - rest, _TWIN_SLACK, ROW_SCALE)
        program.require(lower, whole * size + rest, upper, ROW_SCALE)
        return cls(source, origin, unit, size, whole, rest, whole * size + smooth)

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """The whole notches and the rest of each value."""
        counts = (values - self.origin) / self.unit
        if self.source.step:
            counts = np.round(counts)
        wholes = np.floor(counts / self.size + 1e-12)
        return wholes, np.maximum(counts - wholes * self.size, 0)
