"""Tell where HiGHS's optimum of a convex quadratic programme is not the programme's own.

HiGHS adds a tiny square of each variable to the objective, which gives even an unbounded programme
an optimum.
"""

from typing import Any

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.solvers.handover import highs_of
from planloop.optimisation.solvers.limits import SMALLEST, is_solved
from planloop.optimisation.solvers.matrix import Matrix

REGULARISATION = 1e-12
"""The added squares' weight. HiGHS's default of 1e-7 moves the optimum where values are large, and
with 0 it fails on a singular Hessian."""

# The added squares stop a variable with a cost of 1e-7 no sooner than this.
_FAR = 1e4


def is_held_back(highs: Any) -> bool:
    """Whether the added squares come to more than 1% of the solved objective's terms."""
    values = np.array(highs.getSolution().col_value)
    size = max(1, abs(highs.getObjectiveValue()), np.abs(values * highs.getLp().col_cost_).sum())
    return bool(REGULARISATION * (values @ values) > 0.01 * size)


def is_unbounded(highs: Any) -> bool:
    """Whether the solved programme has a ray on which the squares stay and the cost falls."""
    if np.abs(highs.getSolution().col_value).max() < _FAR:
        return False
    from scipy import sparse  # Late, so that other solves do not wait for it.

    def columns(matrix: Any, height: int) -> Any:
        entries = matrix.value_, matrix.index_, matrix.start_
        return sparse.csc_array(entries, (height, count), float)

    highs.ensureColwise()
    model = highs.getModel()
    lp, count = model.lp_, model.lp_.num_col_
    half = columns(model.hessian_, count)
    hessian = half + sparse.triu(half.T, 1)
    sizes = abs(hessian).max(axis=1).toarray().ravel()
    hessian = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ hessian
    rows = sparse.vstack([columns(lp.a_matrix_, lp.num_row_), hessian], format="csr")
    low, high = (np.append(_ray(side), np.zeros(count)) for side in (lp.row_lower_, lp.row_upper_))
    lower, upper = (np.sign(_ray(side)) for side in (lp.col_lower_, lp.col_upper_))
    costs = int(lp.sense_) * np.array(lp.col_cost_)
    rays = highs_of(Matrix(costs, 0.0, rows, low, high, lower, upper, np.zeros(count, bool)))
    return is_solved(rays) and bool(rays.getObjectiveValue() < -SMALLEST * np.abs(costs).max())


def _ray(sides: Any) -> Floats:
    """The bounds on a direction in which one can go for ever."""
    return np.where(np.isinf(sides), sides, 0.0)
