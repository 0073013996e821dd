"""An input as a column of the MILP."""

import math
from dataclasses import dataclass
from typing import Self

from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import ROW_SCALE, Kind, Program


@dataclass(frozen=True)
class InputColumn:
    """One input of the predictor, shifted and scaled to a column of the program."""

    source: Input
    position: Linear
    """From 0 at the lower bound: at most 1, or for an integer the count of steps."""
    unit: float
    """The input is `source.lower + unit * position`."""

    @classmethod
    def of(cls, program: Program, source: Input) -> Self:
        """Add the columns that stand for an input. A constant one needs none."""
        width = source.upper - source.lower
        if not width:
            return cls(source, fixed(0), 0.0)
        # SCIP's tolerance grows with a row's constant. So for an input far from zero, its presolve
        # must replace the input by the position, and not the position by the input. It replaces
        # the variable whose coefficient divides the others'.
        far = abs(source.lower - source.origin) > 1000 * (source.step or width)
        if not source.step:
            unit = max(2, math.ceil(width)) if far and width > 0.1 else width
            return cls(source, program.column(upper=width / unit), unit)
        steps = round(width / source.step)
        if not far or steps <= 2:
            kind: Kind = "integer" if far and steps > 1 else "continuous"
            return cls(source, program.column(kind, steps), source.step)
        position = program.column("integer", 2) + program.column("integer", steps // 3) * 3
        program.at_least(fixed(steps), position, ROW_SCALE)
        return cls(source, position, source.step)

    @property
    def value(self) -> Linear:
        """The input in its own units."""
        return self.position * self.unit + self.source.lower

    @property
    def is_fine(self) -> bool:
        """Whether a step is so small a share of the range that a few tolerances add up to one."""
        return 0 < self.source.step < 2e-5 * (self.source.upper - self.source.lower)
