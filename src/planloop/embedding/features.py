"""An input as a column of the MILP."""

from dataclasses import dataclass
from typing import Self

from planloop.embedding.inputs import Input
from planloop.embedding.linear import Linear, fixed
from planloop.embedding.program import Program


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
