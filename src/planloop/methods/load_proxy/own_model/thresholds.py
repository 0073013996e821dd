"""Integer variables as yes-or-no thresholds, "is it at least this?", so one classifier serves all.

A binary has one threshold. A sure yes is a lower bound and a sure no an upper bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.solvers.matrix import TOLERANCE


@dataclass(frozen=True, eq=False)
class Thresholds:
    """By variable, and then by rising level."""

    variables: Ints
    levels: Floats
    lower: Floats
    upper: Floats

    def __len__(self) -> int:
        return len(self.levels)

    def reached(self, values: Floats) -> Floats:
        """0 or 1 for whole values, between those for fractions, and NaN for NaN."""
        return np.clip(values[..., self.variables] - self.levels + 1, 0, 1)

    def consistent(self, chances: Floats) -> Floats:
        """No level is likelier than a lower one."""
        return chances[np.lexsort((-chances, self.variables))]

    def bounds(self, chances: Floats, fixed: Flags) -> tuple[Floats, Floats]:
        lower, upper = self.lower.copy(), self.upper.copy()
        yes, no = fixed & (chances > 0.5), fixed & (chances <= 0.5)
        np.maximum.at(lower, self.variables[yes], self.levels[yes])
        np.minimum.at(upper, self.variables[no], self.levels[no] - 1)
        return lower, upper

    def rounded(self, chances: Floats) -> Floats:
        """Each variable's median."""
        lower, upper = self.bounds(chances, np.ones(len(self), bool))
        return np.where((lower > self.lower) | ~np.isfinite(upper), lower, upper)


def thresholds_near(lower: Floats, upper: Floats, guesses: Sequence[Floats]) -> Thresholds:
    """At each guess of a variable's value and just above it. A guess may be NaN."""
    likely = np.floor(np.column_stack([np.zeros(len(lower)), *guesses]) + TOLERANCE)
    likely = likely.clip(lower[:, None], upper[:, None])
    levels = np.sort(np.hstack([likely, likely + 1]), axis=1)
    asked = (levels > lower[:, None]) & (levels <= upper[:, None])
    asked[:, 1:] &= levels[:, 1:] != levels[:, :-1]
    return Thresholds(np.nonzero(asked)[0], levels[asked], lower, upper)
