"""A period's Pyomo model with its matrix."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from planloop.core.arrays import Floats
from planloop.core.metrics import Counts
from planloop.core.solving import Plan
from planloop.optimisation.mip.period import Description, Names, PeriodMip
from planloop.optimisation.solvers.limits import UnsupportedModelError, are_all_tiny
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.pyomo_models import solve_model
from planloop.optimisation.solvers.restricted import Attempt, Effort
from planloop.problems.pyomo.decisions import assign
from planloop.problems.pyomo.guidance.locks import restrictions_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key
from planloop.problems.pyomo.mip.description import describe, index_names
from planloop.problems.pyomo.model import BuiltModel, all_tables
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build, enforce, tidy_plan

# Reading the plan and checking it take about this many times as long as building the model.
_CHECK_IN_BUILDS = 1.2


@dataclass(frozen=True, eq=False)
class PyomoMip(PeriodMip):
    """The matrix, and the Pyomo variable of each column."""

    instance: Instance
    settings: PyomoSettings
    built: BuiltModel
    families: dict[str, list[Key]]
    """The keys of the user's unfixed integer variables, by name."""
    variables: list[Any]

    def values_in(self, plan: Plan) -> Floats:
        assign(self.built, plan)
        return np.array([each.value or 0 for each in self.variables[: self.count]], float).round()

    def plan_of(self, values: Floats) -> Plan:
        self._load(values)
        return tidy_plan(self.built)

    def describe(self, names: Names) -> Description:
        costs = self.matrix.costs[: self.count]
        return describe(self.families, costs, all_tables(self.instance), names, self.settings)

    def index_names(self, known: Names) -> Names:
        new = {name: keys for name, keys in self.families.items() if name not in known}
        return index_names(new, all_tables(self.instance), self.settings) | known if new else known

    def _solve(self, lower: Floats, upper: Floats, effort: Effort) -> Attempt:
        if self.matrix.is_complete:
            return super()._solve(lower, upper, effort)
        self._limit(lower, upper)
        self._load(effort.start)
        model, start = self.built.model, effort.start is not None
        try:
            outcome = solve_model(
                model, effort.deadline, effort.seed, self.solver, start=start, nodes=effort.nodes
            )
        except UnsupportedModelError:
            return Attempt("no plan")  # The baseline then says why.
        finally:
            self._limit(self.matrix.lower, self.matrix.upper)
        if not outcome.has_solution:
            return Attempt("limit" if outcome.status == "limit" else "no plan")
        values = np.array([variable.value or 0 for variable in self.variables], float)
        values = values.clip(lower, upper)
        self._load(values)
        return Attempt(
            "optimal" if outcome.status == "optimal" else "limit",
            values,
            self.sign * pyo.value(self.built.objective),
            -np.inf if outcome.bound is None else self.sign * outcome.bound,
            outcome.is_within_gap,
        )

    def _limit(self, lower: Floats, upper: Floats) -> None:
        for variable, low, high in zip(self.variables, lower.tolist(), upper.tolist(), strict=True):
            variable.bounds = low, high

    def _load(self, values: Floats | None) -> None:
        given = [None] * len(self.variables) if values is None else values.tolist()
        for variable, value in zip(self.variables, given, strict=True):
            variable.set_value(value, skip_validation=True)


def build_mip(instance: Instance, settings: PyomoSettings) -> PyomoMip:
    """Build a period's model with its locks, and extract its matrix."""
    started = time.perf_counter()
    # The collector would take a third of the time, and blur the estimate of the check's.
    with PauseGC():
        built = build(instance, settings)
        enforce(restrictions_of(built, instance, settings), built)
        families = {}
        first: list[Any] = []
        for name, named in integers_of(built).items():
            if free := {key: variable for key, variable in named.items() if not variable.fixed}:
                families[name] = list(free)
                first += free.values()
        matrix, variables = matrix_of(built, first)
    return PyomoMip(
        place=instance.place,
        matrix=matrix,
        count=len(first),
        maximises=built.maximises,
        solver=settings.chosen,
        check_seconds=_CHECK_IN_BUILDS * (time.perf_counter() - started),
        instance=instance,
        settings=settings,
        built=built,
        families=families,
        variables=variables,
    )


def integers_of(built: BuiltModel) -> dict[str, dict[Key, Any]]:
    """The model's integer variables, by name and key."""
    found = {
        name: {key: variable for key, variable in named.items() if variable.is_integer()}
        for name, named in {**built.decisions, **built.others}.items()
    }
    return {name: named for name, named in found.items() if named}


def integer_values(built: BuiltModel, plan: Plan) -> Counts:
    """The plan's value of each of the model's integer variables."""
    assign(built, plan)
    return {
        (name, *key): round(variable.value or 0)
        for name, named in integers_of(built).items()
        for key, variable in named.items()
    }


def matrix_of(built: BuiltModel, first: Sequence[Any]) -> tuple[Matrix, list[Any]]:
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
    # The baseline's translation also scales such an objective.
    complete &= not are_all_tiny(costs)
    low, high, lower, upper = (side.copy() for side in (*limits.T, *bounds.T))
    offset = sign * float(form.constant)
    matrix = Matrix(costs, offset, rows, low, high, lower, upper, whole, complete)
    return matrix.tightened(), variables


def _sides(low: float | None, high: float | None) -> tuple[float, float]:
    return -np.inf if low is None else low, np.inf if high is None else high
