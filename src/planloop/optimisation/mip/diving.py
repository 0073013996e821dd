"""Guided diving (Danna, Rothberg and Le Pape 2005): round the relaxation towards a given plan.

Each step fixes a few fractional variables and solves the LP again from its basis. So the variables
that depend on today's data follow the LP, and the plan decides only where the LP is in doubt.
"""

from dataclasses import replace

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.mip.period import PeriodMip
from planloop.optimisation.solvers.handover import highs_of
from planloop.optimisation.solvers.limits import is_solved
from planloop.optimisation.solvers.matrix import TOLERANCE
from planloop.optimisation.solvers.restricted import RelaxedSolution

_FIRST_BATCH = 4
# A small MIP settles the last fractional variables better than further rounding does.
_SHARE_LEFT = 0.25


class Diver:
    """A period's LP relaxation, within any narrower bounds on its integer variables.

    `root` is its optimum, or None if there was none in time.
    """

    def __init__(
        self, mip: PeriodMip, deadline: Deadline, bounds: tuple[Floats, Floats] | None = None
    ) -> None:
        matrix, self._mip, self._bounds = mip.matrix, mip, bounds or mip.bounds
        self._highs = highs_of(replace(matrix, whole=np.zeros_like(matrix.whole)))
        self.degrees = np.diff(matrix.rows.tocsc().indptr)[: mip.count]
        """The number of rows of each integer variable."""
        self.root: RelaxedSolution | None = None
        if self._solve(*self._bounds, deadline) is not None:
            found, self._basis = self._highs.getSolution(), self._highs.getBasis()
            arrays = map(np.array, (found.col_value, found.col_dual, found.row_dual))
            self.root = RelaxedSolution(self._highs.getObjectiveValue(), *arrays)

    def dive(self, target: Floats, pull: float, cutoff: float, deadline: Deadline) -> Floats | None:
        """The integer variables' values, nearly all whole. None once the cost reaches `cutoff`.

        `pull` is the weight of the target against the LP's own value, from 0 to 1.
        """
        assert self.root
        self._highs.setBasis(self._basis)
        values, bounds, batch = self.root.values[: self._mip.count], self._bounds, _FIRST_BATCH
        enough = _SHARE_LEFT * len(fractional(values))
        while deadline.remaining and len(open_ := fractional(values)) > enough:
            floors = np.floor(values[open_])
            wanted = (target[open_] - floors).clip(0, 1)
            leaning = pull * wanted + (1 - pull) * (values[open_] - floors) - 0.5
            # A variable in many rows settles many others.
            first = np.argsort(-np.abs(leaning) * self.degrees[open_])[:batch]
            ways = [leaning[first] > 0, *([leaning[first] <= 0] if len(first) == 1 else [])]
            for rises in ways:
                narrower = _rounded(bounds, open_[first], floors[first], rises)
                if (found := self._solve(*narrower, deadline)) is not None:
                    break
            if found is None and len(first) == 1:
                break
            if found is None:
                batch = max(1, len(first) // 4)
            elif self._highs.getObjectiveValue() >= cutoff:
                return None
            else:
                values, bounds = found, narrower
                batch = min(2 * batch, max(_FIRST_BATCH, len(open_) // 4))
        return values

    def _solve(self, lower: Floats, upper: Floats, deadline: Deadline) -> Floats | None:
        highs, count = self._highs, self._mip.count
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        # The limit is on the time of all solves together.
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining)
        return np.array(highs.getSolution().col_value[:count]) if is_solved(highs) else None


def fractional(values: Floats) -> Ints:
    """The positions of the values that are not whole."""
    return np.flatnonzero(np.abs(values - values.round()) > TOLERANCE)


def _rounded(
    bounds: tuple[Floats, Floats], columns: Ints, floors: Floats, rises: Flags
) -> tuple[Floats, Floats]:
    lower, upper = bounds[0].copy(), bounds[1].copy()
    lower[columns[rises]], upper[columns[~rises]] = floors[rises] + 1, floors[~rises]
    return lower, upper
