"""A Pyomo model as arrays, read once, so that each restricted solve costs no translation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from planloop.optimisation.solvers.matrix import Matrix
from planloop.problems.pyomo.model import Built


def matrix_of(built: Built, first: Sequence[Any]) -> tuple[Matrix, list[Any]]:
    """The matrix, and the variable of each column. Those of `first` lead, in their order."""
    variables, places = list(first), {id(variable): at for at, variable in enumerate(first)}

    def columns_of(terms: Sequence[Any]) -> list[int]:
        for variable in terms:
            if id(variable) not in places:
                places[id(variable)] = len(variables)
                variables.append(variable)
        return [places[id(variable)] for variable in terms]

    columns: list[int] = []
    weights: list[float] = []
    starts, sides = [0], []
    complete = not any(True for _ in built.model.component_data_objects(pyo.SOSConstraint, True))
    for constraint in built.model.component_data_objects(pyo.Constraint, active=True):
        low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
        form = generate_standard_repn(body, quadratic=False)
        own = columns_of(form.linear_vars)
        if form.nonlinear_expr is not None:
            complete = False
            columns_of(form.nonlinear_vars)
            continue
        columns += own
        weights += form.linear_coefs
        starts.append(len(columns))
        sides.append([side - form.constant for side in _sides(low, high)])
    form = generate_standard_repn(built.objective.expr, quadratic=False)
    priced, sign = columns_of(form.linear_vars), -1.0 if built.maximises else 1.0
    columns_of(form.nonlinear_vars)
    costs = np.zeros(len(variables))
    costs[priced] = sign * np.array(form.linear_coefs, float)
    rows = csr_array((np.array(weights, float), columns, starts), (len(sides), len(variables)))
    rows.eliminate_zeros()
    limits = np.array(sides, float).reshape(-1, 2)
    bounds = np.array([_sides(*variable.bounds) for variable in variables], float).reshape(-1, 2)
    whole = np.array([variable.is_integer() for variable in variables], bool)
    # The baseline's translation names what is wrong with these.
    odd = any(
        not variable.is_continuous() for variable, w in zip(variables, whole, strict=True) if not w
    )
    finite = np.isfinite([*costs, form.constant]).all() and np.isfinite(rows.data).all()
    if form.nonlinear_expr is not None or odd or not finite or np.isnan(limits).any():
        complete = False
    low, high, lower, upper = (side.copy() for side in (*limits.T, *bounds.T))
    offset = sign * float(form.constant)
    matrix = Matrix(costs, offset, rows, low, high, lower, upper, whole, complete)
    return matrix.tightened(), variables


def _sides(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else low, np.inf if high is None else high
