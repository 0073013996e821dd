"""A period's model, built once, and solved under ever other bounds on its integer variables."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline, Plan
from planloop.optimisation.solvers.limits import UnsupportedModelError, are_all_tiny
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.pyomo_models import Solver, solve_model
from planloop.optimisation.solvers.restricted import Attempt, Effort, solve_matrix
from planloop.problems.pyomo.decisions import assign
from planloop.problems.pyomo.guidance.locks import restrictions_of
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.keys import Key
from planloop.problems.pyomo.model import BuiltModel
from planloop.problems.pyomo.problem import Pyomo
from planloop.problems.pyomo.solve import enforce, tidy_plan

_NOISE = 1e-11
# Reading the plan and checking it take about this many times as long as building the model.
_CHECK_IN_BUILDS = 1.2


@dataclass(frozen=True, eq=False)
class PeriodMip:
    """A period's Pyomo model with its matrix, which is minimised whatever the sense."""

    instance: Instance
    built: BuiltModel
    seconds: float
    families: dict[str, list[Key]]
    """The keys of the user's unfixed integer variables, by name. They are the first columns."""
    matrix: Matrix
    variables: list[Any]
    solver: Solver

    @property
    def count(self) -> int:
        """The number of the user's unfixed integer variables."""
        return sum(map(len, self.families.values()))

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of those variables."""
        return self.matrix.lower[: self.count], self.matrix.upper[: self.count]

    @property
    def sign(self) -> float:
        """The factor from the objective's own sense to that of a minimum, and back."""
        return -1.0 if self.built.maximises else 1.0

    def before_check(self, deadline: Deadline) -> Deadline:
        """The deadline, less the time that reading and checking the plan will take."""
        return Deadline(deadline.at - min(_CHECK_IN_BUILDS * self.seconds, deadline.remaining / 2))

    def values_in(self, plan: Plan) -> Floats:
        """The integer variables' values in a plan, which may be another period's."""
        assign(self.built, plan)
        return np.array([each.value or 0 for each in self.variables[: self.count]], float).round()

    def plan_of(self, values: Floats) -> Plan:
        """The plan with these values of all variables."""
        self._load(values)
        return tidy_plan(self.built)

    def solve(self, lower: Floats, upper: Floats, effort: Effort) -> Attempt:
        """The best solution found within these bounds on the integer variables."""
        return self.solve_within(*self.of_all(lower, upper), effort)

    def of_all(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """These bounds on the integer variables, and then the other variables' own."""
        rest = slice(self.count, None)
        return np.append(lower, self.matrix.lower[rest]), np.append(upper, self.matrix.upper[rest])

    def solve_within(self, lower: Floats, upper: Floats, effort: Effort) -> Attempt:
        """The best solution found within these bounds on all variables."""
        attempt, whole = self._solve(lower, upper, effort), self.matrix.whole
        if attempt.values is None:
            return attempt
        rounded = np.where(whole, attempt.values.round(), attempt.values)
        if (np.abs(attempt.values - rounded) < _NOISE).all():
            return attempt
        # Times a large coefficient, a binary of 1e-7 lets a real amount through.
        lower, upper = np.where(whole, rounded, lower), np.where(whole, rounded, upper)
        again = self._solve(lower, upper, replace(effort, start=None))
        holds = np.isclose(again.cost, attempt.cost, rtol=1e-5, atol=1e-5)
        return replace(again, status=attempt.status if holds else "limit", bound=attempt.bound)

    def _solve(self, lower: Floats, upper: Floats, effort: Effort) -> Attempt:
        if self.matrix.is_complete:
            return solve_matrix(replace(self.matrix, lower=lower, upper=upper), self.solver, effort)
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
        )

    def _limit(self, lower: Floats, upper: Floats) -> None:
        for variable, low, high in zip(self.variables, lower.tolist(), upper.tolist(), strict=True):
            variable.bounds = low, high

    def _load(self, values: Floats | None) -> None:
        given = [None] * len(self.variables) if values is None else values.tolist()
        for variable, value in zip(self.variables, given, strict=True):
            variable.set_value(value, skip_validation=True)


def build_mip(problem: Pyomo, instance: Instance) -> PeriodMip:
    """Build a period's model with its locks, and extract its matrix."""
    started = time.perf_counter()
    # The collector would take a third of the time, and blur the estimate of the check's.
    with PauseGC():
        built = problem.build(instance)
        enforce(restrictions_of(built, instance, problem.settings), built)
        families = {}
        first: list[Any] = []
        for name, named in integers_of(built).items():
            if free := {key: variable for key, variable in named.items() if not variable.fixed}:
                families[name] = list(free)
                first += free.values()
        matrix, variables = matrix_of(built, first)
    seconds = time.perf_counter() - started
    return PeriodMip(instance, built, seconds, families, matrix, variables, problem.settings.solver)


def integers_of(built: BuiltModel) -> dict[str, dict[Key, Any]]:
    """The model's integer variables, by name and key."""
    found = {
        name: {key: variable for key, variable in named.items() if variable.is_integer()}
        for name, named in {**built.decisions, **built.others}.items()
    }
    return {name: named for name, named in found.items() if named}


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
