from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from planloop.core.errors import PlanloopError
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.arrays import Programme, Relaxation, solve_programme
from planloop.optimisation.solvers.handover import highs_of
from planloop.optimisation.solvers.highs import LinearProgramme, Polytope
from planloop.optimisation.solvers.limits import NumberError, run_highs
from planloop.optimisation.solvers.restricted import Effort, relax, solve_matrix
from planloop.optimisation.solvers.rows import Row

COSTS, LIMITS = np.array([-1.0, 0.0]), np.array([5.0, 1e12])


def programme_of(weight):
    """Maximise x with x <= weight * y."""
    rows, sides = csr_array([[1.0, -weight]]), (np.array([-np.inf]), np.zeros(1))
    return Programme(COSTS, LIMITS, np.array([True, False]), rows, *sides)


def by_rows(weight):
    programme = LinearProgramme()
    programme.add_columns(COSTS, LIMITS)
    programme.add_rows([Row.of(np.array([1.0, -weight]), -np.inf, 0)])
    return programme.solve(Deadline.after(5)).objective


def by_columns(weight):
    programme = LinearProgramme()
    programme.add_rows([Row.of(np.zeros(0), -np.inf, 0)])
    programme.add_columns(COSTS, LIMITS, [Row.of(np.array([1.0, -weight]), -np.inf, 0)])
    return programme.solve(Deadline.after(5)).objective


def as_matrix(solver):
    return lambda w: solve_matrix(programme_of(w).as_matrix(), solver, Effort(soon())).cost


def soon():
    return Deadline.after(5)


ROUTES = {
    "rows": by_rows,
    "columns": by_columns,
    "polytope": lambda w: Polytope(LIMITS, [Row.of(np.array([1, -w]), -np.inf, 0)]).least(COSTS),
    "relax": lambda w: relax(programme_of(w).as_matrix(), soon()).bound,
    "relaxation": lambda w: -Relaxation(programme_of(w)).solve(soon(), 1)[0],
    "programme": lambda w: -solve_programme(programme_of(w), soon()).values[0],
    "programme on scip": lambda w: -solve_programme(programme_of(w), soon(), 0, "scip").values[0],
    "matrix": as_matrix("highs"),
    "matrix on scip": as_matrix("scip"),
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_route_solves_without_a_coefficient(route):
    assert ROUTES[route](1e-3) == pytest.approx(-5)
    for weight in (1e-10, 1e21, np.nan):
        with pytest.raises(NumberError, match="cannot take this model"):
            ROUTES[route](weight)


@pytest.mark.parametrize(
    "change",
    [{"costs": [1e20, 0]}, {"costs": [np.nan, 0]}, {"lower": [1e20, 0]}, {"high": [np.nan]}],
)
def test_a_cost_or_a_bound_out_of_range_is_refused(change):
    arrays = {name: np.array(values, float) for name, values in change.items()}
    with pytest.raises(NumberError):
        highs_of(replace(programme_of(1).as_matrix(), **arrays))


def test_a_failed_run_is_an_error():
    highs = highs_of(programme_of(1).as_matrix())
    highs.passHessian(2, 1, 1, np.array([0, 1]), np.array([0]), np.array([2.0]))
    with pytest.raises(PlanloopError, match="HiGHS failed"):
        run_highs(highs)
