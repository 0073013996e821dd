"""An input as a column of the MILP."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.embedding.cells import Cells
from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import ROW_SCALE, Program
from planloop.predictors.steps import Floats

# Ipopt widens a bound by 1e-8, or by that share of it.
_OVERSHOOT = 2e-8


@dataclass(frozen=True)
class Feature:
    source: Input
    position: Linear
    """From 0 at the lower bound: a share of the range, or for an integer the count of steps."""
    unit: float
    """The input is `source.lower + unit * position`."""

    @classmethod
    def of(cls, program: Program, source: Input) -> Self:
        width = source.upper - source.lower
        if not width:
            return cls(source, fixed(0), 0.0)
        if not source.step:
            return cls(source, program.column(), width)
        steps = round(width / source.step)
        # SCIP's tolerance grows with a value. Far from zero, it must see the count as the integer.
        far = steps > 1 and abs(source.lower - source.origin) > 1000 * source.step
        return cls(source, program.column("integer" if far else "continuous", steps), source.step)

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
        program.at_least(self.position, first(starts))
        program.at_least(last(ends), self.position)
        # Rows of their own, which a linear model's presolve drops whole. A margin in the rows
        # above leads SCIP to round them.
        size = max(1.0, -self.source.lower, self.source.upper)
        room = max(cells.gap / 2, min(_OVERSHOOT * size, 1e-4 * self.unit)) / self.unit
        waived = (fixed(1) - program.caution()) * 2
        starts[1:] += room
        ends[:-1] -= room
        program.at_least(self.position + waived, first(starts))
        program.at_least(last(ends) + waived, self.position)
