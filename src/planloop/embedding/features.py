"""An input as a column of the MILP."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.embedding.cells import Cells
from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import ROW_SCALE, Kind, Program
from planloop.predictors.steps import Floats

# Ipopt widens a bound by 1e-8, or by that share of it.
_OVERSHOOT = 2e-8


@dataclass(frozen=True)
class Feature:
    source: Input
    position: Linear
    """From 0 at the lower bound: at most 1, or for an integer the count of steps."""
    unit: float
    """The input is `source.lower + unit * position`."""

    @classmethod
    def of(cls, program: Program, source: Input) -> Self:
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
        return self.position * self.unit + self.source.lower

    @property
    def is_fine(self) -> bool:
        """Whether a step is so small a share of the range that a few tolerances add up to one."""
        return 0 < self.source.step < 2e-5 * (self.source.upper - self.source.lower)

    def confine(
        self,
        program: Program,
        cells: Cells,
        first: Callable[[Floats], Linear],
        last: Callable[[Floats], Linear],
    ) -> None:
        """Keep the input to the chosen cells. Of a number per cell, `first` picks that of the
        lowest chosen cell, and `last` that of the highest.
        """
        starts, ends = ((own - self.source.lower) / self.unit for own in (cells.starts, cells.ends))
        if self.source.step:
            program.at_least(self.position, first(np.round(starts)), ROW_SCALE)
            program.at_least(last(np.round(ends)), self.position, ROW_SCALE)
            return
        size = max(1.0, -self.source.lower, self.source.upper)
        room = max(cells.gap / 2, min(_OVERSHOOT * size, 1e-4 * self.unit)) / self.unit
        # Two pairs of rows, of which presolve drops one whole. SCIP would round a mere margin.
        for waived in (program.caution(), fixed(1) - program.caution()):
            program.at_least(self.position + waived * 2, first(starts))
            program.at_least(last(ends) + waived * 2, self.position)
            starts[1:] += room
            ends[:-1] -= room
