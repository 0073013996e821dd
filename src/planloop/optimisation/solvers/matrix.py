"""A mixed-integer programme as arrays, for a model that costs more to build than to solve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from planloop.core.arrays import Flags, Floats

TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise `costs @ x + offset` with `low <= rows @ x <= high` and `lower <= x <= upper`."""

    costs: Floats
    offset: float
    rows: Any
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    is_complete: bool = True
    """Otherwise the model has terms that are not linear, and this is only its linear part."""

    def allows(self, values: Floats) -> bool:
        """Whether these values of all variables are a solution."""
        sums = self.rows @ values
        misses = (
            *(self.low - sums, sums - self.high, self.lower - values, values - self.upper),
            np.abs(values - values.round())[self.whole],
        )
        return all((miss <= TOLERANCE).all() for miss in misses)

    def tightened(self) -> "Matrix":
        """A copy in which each row with one unfixed variable also bounds that variable."""
        free = self.lower < self.upper
        taken = self.rows @ np.where(free, 0, self.lower)
        open_rows = self.rows[:, free]
        single = np.flatnonzero(np.diff(open_rows.indptr) == 1)
        columns = np.flatnonzero(free)[open_rows.indices[open_rows.indptr[single]]]
        weights = open_rows.data[open_rows.indptr[single]]
        sides = (np.stack([self.low, self.high])[:, single] - taken[single]) / weights
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, sides.min(axis=0))
        np.minimum.at(upper, columns, sides.max(axis=0))
        lower = np.where(self.whole, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(self.whole, np.floor(upper + TOLERANCE), upper)
        return replace(self, lower=lower, upper=upper)

    def reduced(self) -> "tuple[Matrix, Flags, Floats] | None":
        """The unfixed part, its columns, and the others' values. None if plainly infeasible."""
        tight = self.tightened().tightened()
        if (tight.lower > tight.upper + TOLERANCE).any():
            return None
        free = tight.lower < tight.upper
        fixed = np.where(free, 0, tight.lower)
        taken, rows = self.rows @ fixed, self.rows[:, free]
        low, high, used = self.low - taken, self.high - taken, np.diff(rows.indptr) > 0
        slack = TOLERANCE * (1 + np.abs(taken))
        if (~used & ((low > slack) | (high < -slack))).any():
            return None
        offset = self.offset + float(self.costs @ fixed)
        columns = tight.lower[free], tight.upper[free], self.whole[free]
        part = Matrix(self.costs[free], offset, rows[used], low[used], high[used], *columns)
        return part, free, fixed
