"""The one way to HiGHS: a linear programme that grows between solves and keeps its basis."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from planloop.core.solving import Deadline
from planloop.solvers.rows import Row

Floats = NDArray[np.float64]


class Optimum(NamedTuple):
    objective: float
    values: Floats
    duals: Floats
    """Positive where a row's lower side binds, and negative where its upper side does."""


class LinearProgramme:
    """Minimises over columns that run from zero to an upper bound."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        # Steepest-edge weights would be computed afresh after every change.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)

    def add_columns(self, costs: Floats, uppers: Floats, rows: Sequence[Row] = ()) -> None:
        """`rows` continues every present row over the new columns, which it counts from 0."""
        sizes, columns, weights = _joined(rows)
        order = np.argsort(columns, kind="stable")
        starts = np.searchsorted(columns[order], np.arange(len(costs)))
        owners = np.repeat(np.arange(len(rows)), sizes)[order]
        lowers = np.zeros(len(costs))
        self._highs.addCols(
            len(costs), costs, lowers, uppers, len(owners), starts, owners, weights[order]
        )

    def add_rows(self, rows: Sequence[Row]) -> None:
        sizes, columns, weights = _joined(rows)
        lowers, uppers = np.array([r.lower for r in rows]), np.array([r.upper for r in rows])
        starts = np.cumsum(sizes) - sizes
        self._highs.addRows(len(rows), lowers, uppers, len(columns), starts, columns, weights)

    def drop_rows(self, positions: NDArray[np.int64]) -> None:
        self._highs.deleteRows(len(positions), positions)

    def solve(self, deadline: Deadline) -> Optimum | None:
        """None if there is no optimum, or none by the deadline."""
        # The limit is on the time of all solves together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + deadline.remaining)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Optimum(objective, np.array(solution.col_value), np.array(solution.row_dual))


def _joined(rows: Sequence[Row]) -> tuple[NDArray[np.int64], NDArray[np.int64], Floats]:
    return (
        np.array([len(row.columns) for row in rows], np.int64),
        np.concatenate([np.empty(0, np.int64), *(row.columns for row in rows)]),
        np.concatenate([np.empty(0), *(row.weights for row in rows)]),
    )
