import math

import numpy as np
import pytest

from planloop.core.solving import Deadline
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row


def solve(programme):
    return programme.solve(Deadline.after(60))


@pytest.fixture
def programme():
    """Minimise 2x + 3y with x + y >= 4 and x <= 3."""
    programme = LinearProgramme()
    programme.add_columns(np.array([2.0, 3]), np.array([9.0, 9]))
    programme.add_rows(
        [Row.of(np.array([1.0, 1]), 4, math.inf), Row.of(np.array([1.0, 0]), -math.inf, 3)]
    )
    return programme


def test_values_and_duals_by_hand(programme, capfd):
    """A binding lower side has a positive dual, an upper side a negative one. All in silence."""
    optimum = solve(programme)

    assert optimum.objective == pytest.approx(9)
    assert optimum.values == pytest.approx([3, 1])
    assert optimum.duals == pytest.approx([3, -1])
    assert capfd.readouterr() == ("", "")


def test_columns_join_the_rows_that_name_them(programme):
    """The first new column is in no row, and the second counts twice towards the 4."""
    solve(programme)
    rows = [Row.of(np.array([0.0, 2]), 4, math.inf), Row.of(np.zeros(2), -math.inf, 3)]
    programme.add_columns(np.array([1.0, 1]), np.array([9.0, 9]), rows)

    assert solve(programme).values == pytest.approx([0, 0, 0, 2])


def test_dropped_row_no_longer_binds(programme):
    """Without x <= 3, x does it all."""
    solve(programme)
    programme.drop_rows(np.array([1]))

    assert solve(programme).values == pytest.approx([4, 0])


def test_no_optimum(programme):
    """The columns cannot add up to 19."""
    programme.add_rows([Row.of(np.ones(2), 19, math.inf)])

    assert solve(programme) is None
