"""An input as a column of the MILP."""

import math
from dataclasses import dataclass
from typing import Self

from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.notches import Notches
from planloop.embedding.program import ROW_SCALE, Kind, Program


@dataclass(frozen=True)
class InputColumn:
    """One input of the predictor, shifted and scaled to a column of the program."""

    source: Input
    position: Linear
    """For an integer, it counts steps."""
    unit: float
    notches: Notches | None = None

    @classmethod
    def of(cls, program: Program, source: Input, span: float = 1.0) -> Self:
        """Add the columns that stand for an input. A constant one needs none.

        `span` is the upper bound of a continuous input's column.
        """
        width = source.upper - source.lower
        if not width:
            return cls(source, fixed(0), 0.0)
        steps = source.steps
        # SCIP's tolerance grows with a row's constant. So for an input far from zero, its presolve
        # must replace the input by the position, and not the position by the input. It replaces
        # the variable whose coefficient divides the others'.
        far = abs(source.lower - source.origin) > 1000 * (source.step or width)
        if not steps:
            unit = max(2, math.ceil(width)) if far and width > 0.1 else width / span
            return cls(source, program.column(upper=width / unit), unit)
        if not far or steps <= 2:
            kind: Kind = "integer" if far and steps > 1 else "continuous"
            return cls(source, program.column(kind, steps), source.step)
        position = program.column("integer", 2) + program.column("integer", steps // 3) * 3
        program.at_least(fixed(steps), position, ROW_SCALE)
        return cls(source, position, source.step)

    @classmethod
    def in_notches(cls, program: Program, source: Input, notch: float) -> Self:
        """Add the columns that stand for an input in notches of this width."""
        notches = Notches.of(program, source, notch)
        return cls(source, notches.whole * notches.size + notches.rest, notches.unit, notches)

    @property
    def origin(self) -> float:
        """The input's value at position 0."""
        return self.notches.origin if self.notches else self.source.lower

    @property
    def value(self) -> Linear:
        """The input in its own units."""
        position = self.notches.smooth if self.notches else self.position
        return position * self.unit + self.origin
