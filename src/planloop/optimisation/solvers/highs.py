"""Linear programmes on HiGHS that change between solves and keep their basis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.limits import (
    SMALLEST,
    cost_fault,
    is_solved,
    refuse,
    require_taken,
    weight_fault,
)
from planloop.optimisation.solvers.rows import Row

_DUAL, _PRIMAL = 1, 4


class Optimum(NamedTuple):
    """An optimal solution of a linear programme, with the duals of its rows."""

    objective: float
    values: Floats
    duals: Floats
    """Positive where a row's lower side binds, and negative where its upper side does."""


class LinearProgramme:
    """An LP that minimises over columns that run from zero to an upper bound."""

    def __init__(self) -> None:
        self._highs = _new_highs()
        # Steepest-edge weights would be computed afresh after every change.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def add_columns(self, costs: Floats, uppers: Floats, rows: Sequence[Row] = ()) -> None:
        """Add columns with these costs and upper bounds.

        `rows` continues every present row over the new columns, which it counts from 0.
        """
        sizes, columns, weights = _joined(rows)
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(costs)))
        owners = np.repeat(np.arange(len(rows)), sizes)[order]
        self._add_columns(costs, uppers, starts, owners, weights[order])

    def add_dense_columns(self, costs: Floats, weights: Floats) -> None:
        """Add columns without an upper bound. `weights` has a row for each of the LP's."""
        # Smaller weights are the noise of the sums that made them.
        columns, owners = np.nonzero(~(np.abs(weights.T) <= SMALLEST))
        starts, uppers = (
            np.searchsorted(columns, np.arange(len(costs))),
            np.full(len(costs), np.inf),
        )
        self._add_columns(costs, uppers, starts, owners, weights[owners, columns])
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)

    def drop_dearest_columns(self, keeping: int) -> NDArray[np.int64]:
        """Delete the columns with the highest reduced costs, and return their positions.

        At least `keeping` stay, and so does every column whose last reduced cost was not positive.
        """
        reduced = np.array(self._highs.getSolution().col_dual)
        dearest = np.argsort(reduced, kind="stable")[keeping:]
        dropped = np.sort(dearest[reduced[dearest] > 1e-6])
        require_taken(self._highs.deleteCols(len(dropped), dropped))
        return dropped

    def close_columns(self, positions: NDArray[np.int64]) -> None:
        """Fix these columns at zero."""
        # HiGHS refuses a position that is given twice.
        zeros = np.zeros(len(positions := np.unique(positions)))
        require_taken(self._highs.changeColsBounds(len(positions), positions, zeros, zeros))

    def add_rows(self, rows: Sequence[Row]) -> None:
        """Append these rows."""
        _add_rows(self._highs, rows)

    def drop_rows(self, positions: NDArray[np.int64]) -> None:
        """Delete these rows. Later ones move up."""
        require_taken(self._highs.deleteRows(len(positions), positions))

    def solve(self, deadline: Deadline) -> Optimum | None:
        """The optimum, or None if there is none by the deadline."""
        # The limit is on the time of all solves together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + deadline.remaining)
        is_optimal = is_solved(self._highs)
        self._highs.setOptionValue("simplex_strategy", _DUAL)
        if not is_optimal:
            return None
        solution, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Optimum(objective, np.array(solution.col_value), np.array(solution.row_dual))

    def _add_columns(
        self, costs: Floats, uppers: Floats, starts: Any, owners: Any, weights: Floats
    ) -> None:
        sizes = np.repeat(uppers, np.diff(starts, append=len(weights)))
        refuse(cost_fault(costs, uppers) or weight_fault(weights, sizes, "HiGHS"), "HiGHS")
        columns = len(costs), costs, np.zeros(len(costs)), uppers
        require_taken(self._highs.addCols(*columns, len(weights), starts, owners, weights))


class Polytope:
    """Rows over columns that run from zero to an upper bound, asked in many directions."""

    def __init__(self, uppers: Floats, rows: Sequence[Row]) -> None:
        self._highs, self._columns = _new_highs(), np.arange(len(uppers), dtype=np.int32)
        # A new objective leaves the basis feasible, which suits the primal simplex.
        self._highs.setOptionValue("simplex_strategy", _PRIMAL)
        require_taken(self._highs.addVars(len(uppers), np.zeros(len(uppers)), uppers))
        _add_rows(self._highs, rows)

    def least(self, costs: Floats) -> float | None:
        """The minimum of `costs @ x`. None if the polytope is empty, or HiGHS cannot tell."""
        require_taken(self._highs.changeColsCost(len(costs), self._columns, costs))
        if not is_solved(self._highs):
            return None
        return float(self._highs.getObjectiveValue())


def _new_highs() -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    return highs


def _add_rows(highs: Any, rows: Sequence[Row]) -> None:
    sizes, columns, weights = _joined(rows)
    lowers, uppers = np.array([r.lower for r in rows]), np.array([r.upper for r in rows])
    starts = np.cumsum(sizes) - sizes
    status = highs.addRows(len(rows), lowers, uppers, len(columns), starts, columns, weights)
    if status != highspy.HighsStatus.kOk or np.isnan(weights).any():
        reach = np.array(highs.getLp().col_upper_, np.float64).take(columns)
        refuse(weight_fault(weights, reach, "HiGHS"), "HiGHS")
    require_taken(status)


def _joined(rows: Sequence[Row]) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    return (
        np.array([len(row.columns) for row in rows], np.int64),
        np.concatenate([np.empty(0, np.int64), *(row.columns for row in rows)]),
        np.concatenate([np.empty(0), *(row.weights for row in rows)]),
    )
