"""The one way to solve a Pyomo model: silent, seeded, and bounded by a deadline."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import Objective, SOSConstraint, Var
from pyomo.repn import generate_standard_repn

from planloop.core.errors import PlanloopError
from planloop.core.solving import Deadline
from planloop.core.warnings import warn
from planloop.optimisation.solver_choice import ChosenSolver, as_chosen
from planloop.optimisation.solver_choice import Solver as Solver
from planloop.optimisation.solvers.choice.factory import solve_through_pyomo
from planloop.optimisation.solvers.choice.options import all_options, family_of, is_direct
from planloop.optimisation.solvers.choice.outcome import PyomoResult, Status, finished
from planloop.optimisation.solvers.choice.trial import require_usable
from planloop.optimisation.solvers.compat import CheckedHighs, has_variables, translate
from planloop.optimisation.solvers.highs_threads import own_threads
from planloop.optimisation.solvers.limits import (
    MIN_SECONDS,
    SMALLEST,
    UnsupportedModelError,
    are_all_tiny,
    run_scip,
    status_of,
)
from planloop.optimisation.solvers.pyomo_limits import (
    require_convex,
    require_finite_bounds,
    require_linear,
    require_numbers,
    require_own,
)
from planloop.optimisation.solvers.quadratic import REGULARISATION, is_held_back, is_unbounded
from planloop.optimisation.solvers.scip import suggest

_SMALL_SQUARE = 1e-2
_SCIP: dict[str, Status] = {
    "optimal": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "infeasible or unbounded",
}
_HIGHS: dict[Any, Status] = {
    TerminationCondition.convergenceCriteriaSatisfied: "optimal",
    TerminationCondition.maxTimeLimit: "limit",
    TerminationCondition.iterationLimit: "limit",
    TerminationCondition.objectiveLimit: "limit",
    TerminationCondition.provenInfeasible: "infeasible",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.infeasibleOrUnbounded: "infeasible or unbounded",
}


@dataclass(frozen=True)
class _Search:
    solver: ChosenSolver
    deadline: Deadline
    seed: int
    strict: bool
    start: bool
    nodes: int | None

    def options(self) -> dict[str, Any]:
        """The solver's options, with the time that is left at this moment."""
        seconds = max(self.deadline.remaining, MIN_SECONDS)
        return all_options(self.solver, seconds, self.seed, self.nodes, self.strict)


def solve_model(
    model: Any,
    deadline: Deadline,
    seed: int = 0,
    solver: Solver = "scip",
    strict: bool = False,
    start: bool = False,
    nodes: int | None = None,
) -> PyomoResult:
    """Solve a model, leaving the best solution in its variables. Translating it counts as time.

    `strict` narrows what the solver takes for a whole number, which is slower. With `start`, a
    solver that takes a warm start begins from the values that the variables have, and fills in
    those that have none. `nodes` limits its search in a way that repeats, as time does not. HiGHS
    gets neither.
    """
    require_usable(solver := as_chosen(solver))
    search = _Search(solver, deadline, seed, strict, start, nodes)
    name = {"highs": "HiGHS", "scip": "SCIP"}[family_of(solver)] if is_direct(solver) else ""
    run = partial({"HiGHS": _with_highs, "SCIP": _with_scip}.get(name, _with_other), model, search)
    # Pyomo logs an error before it raises it.
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        outcome = _with_scaled_objective(model, solver, run)
    if outcome.status == "infeasible or unbounded":
        outcome = _told_apart(model, outcome, run)
    if outcome.status == "unbounded":
        require_finite_bounds(model, name or solver.name)
    return outcome


def scip_refusal(model: Any) -> str | None:
    """Why SCIP cannot take a model, or None if it can."""
    try:
        with LoggingIntercept(module="pyomo", level=logging.ERROR):
            translate(model)
    except InfeasibleConstraintException:
        return None
    except ValueError as error:
        return f"SCIP cannot take {error}."
    except UnsupportedModelError as error:
        return str(error)
    return None


def _with_scaled_objective(
    model: Any, solver: ChosenSolver, run: Callable[[], PyomoResult]
) -> PyomoResult:
    """Where all costs are near the solver's tolerance, it would call any plan optimal."""
    objective = next(model.component_data_objects(Objective, active=True))
    form = generate_standard_repn(expression := objective.expr)
    if (factor := _objective_factor(form, solver)) == 1:
        return run()
    objective.expr = factor * (expression - form.constant)
    try:
        outcome = run()
    finally:
        objective.expr = expression
    bound = None if outcome.bound is None else outcome.bound / factor + form.constant
    return replace(outcome, bound=bound)


def _objective_factor(form: Any, solver: ChosenSolver) -> float:
    costs = np.abs(np.array([*form.linear_coefs, *form.quadratic_coefs], float))
    if form.nonlinear_expr is not None or not costs.any():
        return 1.0
    largest, square = float(costs.max()), float(costs[len(form.linear_coefs) :].max(initial=0))
    # HiGHS stalls on small squares, even beside large linear costs.
    if family_of(solver) == "highs" and SMALLEST * largest < square < _SMALL_SQUARE:
        return 1 / square
    # SCIP keeps a quadratic objective only to its tolerance for constraints.
    return 1 / largest if are_all_tiny(costs) or (square and largest < _SMALL_SQUARE) else 1.0


def _told_apart(model: Any, outcome: PyomoResult, run: Callable[[], PyomoResult]) -> PyomoResult:
    """Presolving cannot tell infeasible from unbounded. Without an objective, the solver can."""
    objective = next(model.component_data_objects(Objective, active=True))
    expression, objective.expr = objective.expr, 0
    try:
        plain = run()
    finally:
        objective.expr = expression
    if plain.has_solution:
        return PyomoResult("unbounded")
    return outcome if plain.status == "limit" else PyomoResult("infeasible")


def _with_scip(model: Any, search: _Search) -> PyomoResult:
    try:
        scip, variables = translate(model)
    except InfeasibleConstraintException:
        return PyomoResult("infeasible")
    except ValueError as error:
        raise UnsupportedModelError(f"SCIP cannot take {error}.") from None
    # Not the interface's own `solve`: it captures SCIP's output, which can hang in a thread or
    # past the time limit, and it starts the clock after the translation.
    scip.hideOutput()
    scip.setParam("display/verblevel", 0)
    if search.start:
        given = [(column, each.value) for each, column in variables.items()]
        suggest(scip, [(column, value) for column, value in given if value is not None])
    scip.setParams(search.options())
    ended = run_scip(scip)
    if ended not in _SCIP and not ended.endswith("limit"):
        raise PlanloopError(f"SCIP ended with the status {ended!r}.")
    status = _SCIP.get(ended, "limit")
    if status not in ("optimal", "limit") or not scip.getNSols():
        return PyomoResult(status)
    bound = scip.getDualbound()
    _load(model, [(variable, scip.getVal(column)) for variable, column in variables.items()])
    proven = None if scip.isInfinity(abs(bound)) else bound
    return PyomoResult(status, proven, has_solution=True, is_within_gap=ended == "gaplimit")


def _with_other(model: Any, search: _Search) -> PyomoResult:
    if all(variable.fixed for variable in model.component_data_objects(Var)):
        return _with_scip(model, replace(search, solver=ChosenSolver("scip")))
    try:
        outcome, _ = solve_through_pyomo(model, **vars(search))
    except PlanloopError:
        require_numbers(model, search.solver.name)
        raise
    objective = next(model.component_data_objects(Objective, active=True))
    if not (math.isfinite(objective()) if outcome.has_solution else outcome.status == "limit"):
        require_numbers(model, search.solver.name)
    return outcome


def _with_highs(model: Any, search: _Search) -> PyomoResult:
    for ordered in model.component_data_objects(SOSConstraint, active=True):
        raise UnsupportedModelError(f"HiGHS cannot take {ordered.name} (it is an SOS constraint).")
    highs = CheckedHighs()
    try:
        highs.set_instance(model)
    except InfeasibleConstraintException:
        return PyomoResult("infeasible")
    except (IncompatibleModelError, NotImplementedError, TypeError, ValueError) as error:
        if isinstance(error, IncompatibleModelError):
            require_linear(model)
        raise UnsupportedModelError(f"HiGHS cannot take this model ({error}).") from None
    if is_quadratic := highs.native.getHessianNumNz() > 0:
        require_convex(model, any(map(int, highs.native.getLp().integrality_)))
    if not has_variables(highs):
        # HiGHS has no status for a model of constants.
        return _with_scip(model, replace(search, solver=ChosenSolver("scip")))
    options = replace(search, nodes=None).options()
    with own_threads(highs.native, options["threads"]):
        results = highs.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            auto_updates=dict.fromkeys(highs.config.auto_updates, False),
            solver_options={
                "output_flag": False,
                "qp_regularization_value": REGULARISATION,
                **options,
                "log_to_console": False,
            },
        )
    status_of(highs.native)
    if results.termination_condition not in _HIGHS:
        raise UnsupportedModelError(
            f"HiGHS cannot solve this model (its status is {results.termination_condition.name})."
        )
    status = _HIGHS[results.termination_condition]
    found = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if status not in ("optimal", "limit") or not found:
        return PyomoResult(status)
    if is_quadratic and is_unbounded(highs.native):
        return PyomoResult("unbounded")
    _load(model, list(results.solution_loader.get_vars().items()))
    if is_quadratic and (status == "limit" or is_held_back(highs.native)):
        warn(
            "problem.solver",
            "HiGHS stopped early on the quadratic objective, with no proof, so the plan may be far "
            "from the optimum. Use scip.",
        )
        return PyomoResult("limit", has_solution=True)
    bound = results.objective_bound
    proven = bound if bound is not None and math.isfinite(bound) else None
    if status == "optimal" and search.solver.options:
        return finished(proven, results.incumbent_objective)
    return PyomoResult(status, proven, has_solution=True)


def _load(model: Any, values: Sequence[tuple[Any, float]]) -> None:
    require_own(model, (variable for variable, _ in values))
    for variable, value in values:
        if not variable.fixed:
            variable.set_value(value, skip_validation=True)
