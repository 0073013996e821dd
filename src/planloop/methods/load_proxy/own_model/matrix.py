"""A Pyomo model as arrays, read once, so that each restricted solve costs no translation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from planloop.problems.pyomo.model import Built

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Matrix:
    """Minimise `costs @ x + offset` with `low <= rows @ x <= high` and `lower <= x <= upper`."""

    costs: Floats
    offset: float
    rows: Any
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    is_complete: bool = True
    """Otherwise the model has terms that are not linear, and this is only its linear part."""

    def tightened(self) -> "Matrix":
        """With each row that has one unfixed variable as a bound of that variable."""
        free = self.lower < self.upper
        taken = self.rows @ np.where(free, 0, self.lower)
        open_rows = self.rows[:, free]
        single = np.flatnonzero(np.diff(open_rows.indptr) == 1)
        columns = np.flatnonzero(free)[open_rows.indices[open_rows.indptr[single]]]
        weights = open_rows.data[open_rows.indptr[single]]
        sides = (np.stack([self.low, self.high])[:, single] - taken[single]) / weights
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, sides.min(axis=0))
        np.minimum.at(upper, columns, sides.max(axis=0))
        lower = np.where(self.whole, np.ceil(lower - TOLERANCE), lower)
        upper = np.where(self.whole, np.floor(upper + TOLERANCE), upper)
        return replace(self, lower=lower, upper=upper)

    def reduced(self) -> "tuple[Matrix, Flags, Floats] | None":
        """The unfixed part, its columns, and the others' values. None if plainly infeasible."""
        tight = self.tightened().tightened()
        if (tight.lower > tight.upper + TOLERANCE).any():
            return None
        free = tight.lower < tight.upper
        fixed = np.where(free, 0, tight.lower)
        taken, rows = self.rows @ fixed, self.rows[:, free]
        low, high, used = self.low - taken, self.high - taken, np.diff(rows.indptr) > 0
        slack = TOLERANCE * (1 + np.abs(taken))
        if (~used & ((low > slack) | (high < -slack))).any():
            return None
        offset = self.offset + float(self.costs @ fixed)
        columns = tight.lower[free], tight.upper[free], self.whole[free]
        part = Matrix(self.costs[free], offset, rows[used], low[used], high[used], *columns)
        return part, free, fixed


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
