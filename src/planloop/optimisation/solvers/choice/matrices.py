"""Solve a matrix as a Pyomo model, for a solver that only Pyomo reaches."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.solver_choice import ChosenSolver
from planloop.optimisation.solvers.choice.factory import solve_through_pyomo
from planloop.optimisation.solvers.choice.outcome import PyomoResult
from planloop.optimisation.solvers.limits import INFINITE
from planloop.optimisation.solvers.matrix import Matrix

# Pyomo hands a model over and reads the answer in about this many times its building.
_HANDOVER_IN_BUILDS = 2.0


def solve_as_model(
    matrix: Matrix,
    solver: ChosenSolver,
    deadline: Deadline,
    seed: int,
    start: Floats | None,
    nodes: int | None,
) -> tuple[PyomoResult, Floats | None]:
    """How the solve ended, and the best solution if there is one."""
    started = time.perf_counter()
    with PauseGC():
        model = _model_of(matrix, start)
    sooner = Deadline(deadline.at - _HANDOVER_IN_BUILDS * (time.perf_counter() - started))
    outcome, _ = solve_through_pyomo(model, solver, sooner, seed, False, start is not None, nodes)
    if not outcome.has_solution:
        return outcome, None
    # A variable that nothing uses has no value.
    values = np.array([variable.value or 0 for variable in model.x.values()], float)
    return outcome, values.clip(matrix.lower, matrix.upper)


def _model_of(matrix: Matrix, start: Floats | None) -> Any:
    """The model, whose variable `x` has an entry for each column, with the start as its values."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(matrix.costs)))
    x = list(model.x.values())
    for variable, whole, bounds in zip(
        x, matrix.whole, _sides(matrix.lower, matrix.upper), strict=True
    ):
        variable.domain, variable.bounds = pyo.Integers if whole else pyo.Reals, bounds
    if start is not None:
        for variable, value in zip(x, np.where(matrix.whole, start.round(), start), strict=True):
            variable.set_value(None if np.isnan(value) else float(value), skip_validation=True)

    def total(columns: Ints, weights: Floats) -> Any:
        entries = zip(columns.tolist(), weights.tolist(), strict=True)
        return LinearExpression([MonomialTermExpression((w, x[at])) for at, w in entries])

    rows, model.rows = matrix.rows, pyo.ConstraintList()
    for at, (low, high) in enumerate(_sides(matrix.low, matrix.high)):
        span = slice(rows.indptr[at], rows.indptr[at + 1])
        if low is not None or high is not None:
            body = total(rows.indices[span], rows.data[span])
            model.rows.add((body, low) if low == high else (low, body, high))
    priced = np.flatnonzero(matrix.costs)
    model.cost = pyo.Objective(expr=total(priced, matrix.costs[priced]) + float(matrix.offset))
    return model


def _sides(lower: Floats, upper: Floats) -> list[tuple[float | None, float | None]]:
    pairs = zip(lower.tolist(), upper.tolist(), strict=True)
    return [(a if a > -INFINITE else None, b if b < INFINITE else None) for a, b in pairs]
