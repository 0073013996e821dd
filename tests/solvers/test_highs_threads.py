import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

from planloop.core.solving import Deadline
from planloop.optimisation.solvers.highs import Polytope
from planloop.optimisation.solvers.pyomo_models import solve_model


def users_own_solve(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run() == highspy.HighsStatus.kOk


def through_pyomo():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Binary)
    model.cost = pyo.Objective(expr=-model.x)
    return solve_model(model, Deadline.after(60), solver="highs").bound


def directly():
    return Polytope(np.ones(1), []).least(-np.ones(1))


@pytest.mark.parametrize("ours", [through_pyomo, directly])
def test_the_users_solves_and_ours_alternate_with_any_threads(ours):
    for threads in (1, 3, 1, 2):
        assert ours() == -1
        assert users_own_solve(threads)
    assert ours() == -1
