"""Solve a Pyomo model with a solver from Pyomo's `SolverFactory`.

The interfaces differ in what they report at a limit, and some hand back the LP relaxation as a
solution. So the model is always minimised, and a solution that is not called optimal is tested.
"""

import io
import logging
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.common.tee import capture_output
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr import identify_variables
from pyomo.opt import SolverStatus, TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from planloop.core.errors import PlanloopError
from planloop.core.secrecy.text import scrub
from planloop.core.solving import Deadline
from planloop.optimisation.solver_choice import ChosenSolver, SolverError
from planloop.optimisation.solvers.choice.options import (
    all_options,
    dialect_of,
    family_of,
    own_options,
)
from planloop.optimisation.solvers.choice.outcome import PyomoResult, Status, finished
from planloop.optimisation.solvers.limits import MIN_SECONDS, UnsupportedModelError

_TOLERANCE = 1e-4
_ENDS = TerminationCondition
_OPTIMAL = (_ENDS.optimal, _ENDS.globallyOptimal)
_FAILURES = (_ENDS.error, _ENDS.solverFailure, _ENDS.internalSolverError, _ENDS.licensingProblems)
_NO_PLAN: dict[Any, Status] = {
    _ENDS.infeasible: "infeasible",
    # CBC and GLPK say this of the LP relaxation, whether or not the model has a solution.
    _ENDS.unbounded: "infeasible or unbounded",
    _ENDS.infeasibleOrUnbounded: "infeasible or unbounded",
}
_GUROBI_LOGIN = re.compile("wls|cs|cloud|licenseid|computeserver|server|tokenserver|tsport", re.I)


@contextmanager
def silenced() -> Iterator[io.StringIO]:
    """Gather all that Pyomo and a solver print in the block, and delete their files at its end."""
    with (
        capture_output(log := io.StringIO(), capture_fd=True),
        LoggingIntercept(log, "pyomo", logging.ERROR),
        TempfileManager,
    ):
        yield log


def gurobi_login(solver: ChosenSolver) -> dict[str, Any]:
    """The options that Gurobi takes only before it looks for its licence."""
    options = own_options(solver).items()
    return {name: value for name, value in options if _GUROBI_LOGIN.match(name)}


def interface_of(solver: ChosenSolver) -> Any:
    """A new Pyomo interface to the solver."""
    name = solver.name
    if name in ("gurobi", "appsi_gurobi") and find_spec("gurobipy"):
        # The first would delete any gurobi.log, and the second prints when it is collected.
        name = "gurobi_direct"
    if name in ("gurobi_direct", "gurobi_persistent") and (login := gurobi_login(solver)):
        return pyo.SolverFactory(name, manage_env=True, options=login)
    return pyo.SolverFactory(name)


def solve_through_pyomo(
    model: Any,
    solver: ChosenSolver,
    deadline: Deadline,
    seed: int = 0,
    strict: bool = False,
    start: bool = False,
    nodes: int | None = None,
) -> tuple[PyomoResult, str]:
    """As `solve_model`, with what the solver has printed. The handover is not on the clock."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    sense, expression = objective.sense, objective.expr
    seconds, started = max(deadline.remaining, MIN_SECONDS), time.perf_counter()
    options = all_options(solver, seconds, seed, nodes, strict)
    if start and family_of(solver) == "cbc":
        options = {"preprocess": "off", **options}  # Its preprocessing often rules a start out.
    objective.sense, objective.expr = pyo.minimize, int(sense) * expression
    try:
        with silenced() as log:
            results = _run(model, solver, options, seconds, start)
            has_values = _load(model, results, solver)
        cost = pyo.value(objective, exception=False) if has_values else None
    except InfeasibleConstraintException:
        return PyomoResult("infeasible"), ""
    except subprocess.TimeoutExpired:
        return PyomoResult("limit"), ""
    except (MemoryError, PlanloopError):
        raise
    except Exception as error:  # Each interface raises its own.
        raise explained(error, solver) from None
    finally:
        objective.sense, objective.expr = sense, expression
    outcome = _outcome(results, cost, solver, log.getvalue())
    limit = options.get(dialect_of(solver).time, seconds)
    if outcome.status == "infeasible" and time.perf_counter() - started > limit:
        # CBC also says so when the time ends during its preprocessing.
        outcome = PyomoResult("limit") if "Pre-processing says" in log.getvalue() else outcome
    bound = None if outcome.bound is None else int(sense) * outcome.bound
    return replace(outcome, bound=bound), log.getvalue()


def _run(
    model: Any, solver: ChosenSolver, options: dict[str, Any], seconds: float, start: bool
) -> Any:
    for suffix in model.component_objects(pyo.Suffix):
        # No plan holds duals, and some interfaces fail when asked for those of a MIP.
        suffix.direction &= pyo.Suffix.EXPORT
    with interface_of(solver) as interface:
        for ordered in model.component_data_objects(pyo.SOSConstraint, active=True):
            # Pyomo would write it all the same, and CBC then crashes.
            if hasattr(interface, "has_capability") and not interface.has_capability("sos1"):
                raise ValueError(f"{ordered.name} is an SOS constraint")
        arguments = {"options": options, "load_solutions": False, "tee": True}
        if not dialect_of(solver).time:
            arguments["timelimit"] = min(seconds, 1e6)
        if start and getattr(interface, "warm_start_capable", bool)():
            arguments["warmstart"] = True
        if isinstance(interface, PersistentSolver):
            interface.set_instance(model)
        return interface.solve(model, **arguments)


def _load(model: Any, results: Any, solver: ChosenSolver) -> bool:
    """Put the solver's values into the variables, provided that they are a solution."""
    ended = results.solver.termination_condition
    if ended in _NO_PLAN or not len(results.solution):
        return False
    if ended not in _OPTIMAL and not results.solution(0).variable:
        return False
    before = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    results.solver.status = SolverStatus.ok
    model.solutions.load_from(results)
    free = [variable for variable, _ in before if not variable.fixed and not variable.stale]
    is_whole = all(abs(v.value - round(v.value)) <= _TOLERANCE for v in free if v.is_integer())
    if ended in _OPTIMAL and not is_whole and not dialect_of(solver).gap:
        raise UnsupportedModelError(f"{solver.name} cannot take integer variables.")
    if ended in _OPTIMAL or (is_whole and _holds(model, free)):
        return True
    for variable, value in before:
        variable.set_value(value, skip_validation=True)
    return False


def _holds(model: Any, variables: list[Any]) -> bool:
    rows = model.component_data_objects(pyo.Constraint, active=True)
    for low, body, high in (
        *((variable.lb, variable, variable.ub) for variable in variables),
        *(row.to_bounded_expression(evaluate_bounds=True) for row in rows),
    ):
        if (value := pyo.value(body, exception=False)) is None:
            return False
        excess = max(0 if low is None else low - value, 0 if high is None else value - high)
        # CBC writes only eight digits of each value.
        if excess > _TOLERANCE and excess > _TOLERANCE * _size(body):
            return False
    return True


def _size(body: Any) -> float:
    return float(max((abs(variable.value) for variable in identify_variables(body)), default=0))


def _outcome(results: Any, cost: float | None, solver: ChosenSolver, log: str) -> PyomoResult:
    ended = results.solver.termination_condition
    if ended == _ENDS.userInterrupt:
        raise KeyboardInterrupt
    if cost is None:
        if ended in _FAILURES:
            raise PlanloopError(f"{solver.name} failed ({ended}). Check the scale of the model.")
        return PyomoResult(_NO_PLAN.get(ended, "limit"))
    bound = results.problem.lower_bound
    if family_of(solver) == "cbc":
        bound = _cbc_bound(log, cost, ended in _OPTIMAL)
    is_number = isinstance(bound, int | float) and abs(bound) < 1e20
    bound = min(bound, cost) if is_number else None
    if ended in _OPTIMAL:
        return finished(bound, cost)
    return PyomoResult("limit", bound, has_solution=True)


def _cbc_bound(log: str, cost: float, is_finished: bool) -> float | None:
    """CBC's bound from its log. Pyomo passes on an earlier one, with too few digits."""
    if stated := re.search(r"^Lower bound:\s+(\S+)", log, re.M):
        return float(stated[1]) - 0.0005  # It is rounded to three decimals.
    if gaps := re.findall(r"Exiting as integer gap of (\S+)", log):
        return cost - float(gaps[-1])
    return cost if is_finished else None


def cause_of(error: Exception) -> str:
    """An interface's message on one line, and without secrets."""
    return " ".join(scrub(str(error) or type(error).__name__).split()).rstrip(".")


def explained(error: Exception, solver: ChosenSolver) -> PlanloopError:
    """An interface's error as one of ours."""
    cause = cause_of(error)
    if "size-limited" in cause or "size limits" in cause:
        return SolverError(
            f"problem.solver: the model is too large for the size-limited licence of "
            f"{solver.name}. Install a full licence, or set problem.solver to scip or highs."
        )
    if isinstance(error, ValueError | NotImplementedError | IncompatibleModelError):
        return UnsupportedModelError(f"{solver.name} cannot take this model ({cause}).")
    return PlanloopError(f"{solver.name} failed ({cause}).")
