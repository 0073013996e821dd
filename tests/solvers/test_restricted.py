import numpy as np
import pytest
from scipy.sparse import csr_array

from planloop.core.solving import Deadline
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.restricted import least_violation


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
