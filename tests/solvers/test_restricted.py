from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from planloop.core.solving import Deadline
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.restricted import Effort, least_violation, solve_matrix


def summing_to(total):
    """Three whole numbers from 0 to 4."""
    side, rows = np.array([float(total)]), csr_array(np.ones((1, 3)))
    return Matrix(np.ones(3), 0.0, rows, side, side, np.zeros(3), np.full(3, 4.0), np.ones(3, bool))


@pytest.mark.parametrize(
    ("total", "expected"),
    [(6, [2, 2, 2]), (7, [2, 3, 2]), (9, [2, 4, 3]), (3, [2, 0, 1]), (13, None)],
)
def test_the_lightest_fixings_give_way_first(total, expected):
    fixed, weights = np.full(3, 2.0), np.array([5.0, 1.0, 2.0])
    values = least_violation(summing_to(total), fixed, fixed, weights, Deadline.after(10))
    assert values is None if expected is None else values == pytest.approx(expected)


def market_split():
    """Four equations in 40 binaries, whose one known solution no search finds at its root."""
    random = np.random.default_rng(0)
    rows, hidden = random.integers(1000, size=(4, 40)).astype(float), random.integers(2, size=40)
    sides, bounds = (rows @ hidden,) * 2, (np.zeros(40), np.ones(40))
    return Matrix(np.zeros(40), 0.0, csr_array(rows), *sides, *bounds, np.ones(40, bool)), hidden


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("is_restricted", [False, True])
def test_a_partial_start_is_completed(solver, is_restricted):
    matrix, hidden = market_split()
    matrix.lower[9] = matrix.upper[9] = hidden[9]
    start = np.append([7, np.nan, np.nan, np.nan], hidden[4:])
    effort = Effort(Deadline.after(30), start=start, nodes=1, is_restricted=is_restricted)
    assert solve_matrix(matrix, solver, effort).values == pytest.approx(hidden)
    assert solve_matrix(matrix, solver, replace(effort, start=start * np.nan)).values is None
