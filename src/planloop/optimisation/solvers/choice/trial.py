"""Try the chosen solver and its options on a tiny model, before any real work depends on them."""

import difflib
import math
import re
from dataclasses import replace
from functools import cache

import highspy
import pyomo.environ as pyo

from planloop.core.errors import InputError, PlanloopError
from planloop.core.secrecy.text import scrub
from planloop.core.solving import Deadline
from planloop.optimisation.solver_choice import ChosenSolver, SolverError
from planloop.optimisation.solvers.choice.factory import (
    cause_of,
    interface_of,
    silenced,
    solve_through_pyomo,
)
from planloop.optimisation.solvers.choice.options import (
    DIALECTS,
    all_options,
    dialect_of,
    family_of,
    is_direct,
    own_options,
)
from planloop.optimisation.solvers.scip import new_model

_SECONDS = 10.0
_OTHERWISE = "or set problem.solver to scip or highs, which come with planloop."
_UNKNOWN, _WRONG_VALUE = "it has no such option", "it does not take that value"
# What solvers print of an option before they go on without it.
_COMPLAINT = re.compile(
    r"^.*(no match for|short match for|multiple matches|is illegal|valid range is|possible options"
    r"|(unknown|invalid|unrecogni[sz]ed) (option|keyword|param)|no parameters matching"
    r"|value for parameter .* than|command .* does not exist).*$",
    re.I | re.M,
)


@cache
def require_usable(solver: ChosenSolver) -> None:
    """Raise `InputError` unless the solver is there, has a licence, and takes every option."""
    if not is_direct(solver):
        _require_installed(solver)
    elif not solver.options:
        return
    if (fault := _fault(solver)) is None:
        return
    if _fault(replace(solver, options=())) is None:
        for count, (name, _) in enumerate(solver.options, 1):
            if cause := _fault(replace(solver, options=solver.options[:count])):
                raise SolverError(
                    f"problem.options.{name}: {solver.name} refuses this ({cause}). "
                    f"{_advice(solver, name)}"
                )
    raise SolverError(
        f"problem.solver: {solver.name} cannot solve a trial model ({fault}). Check its licence "
        f"and its installation, {_OTHERWISE}"
    )


def _require_installed(solver: ChosenSolver) -> None:
    names = sorted(name for name in pyo.SolverFactory if not name.startswith("_"))
    if solver.name not in names:
        near = difflib.get_close_matches(solver.name.lower(), names)
        advice = f"Did you mean {' or '.join(near)}?" if near else f"It has: {', '.join(names)}."
        raise SolverError(f"problem.solver: Pyomo has no solver named {solver.name!r}. {advice}")
    own_options(solver)  # Outside the `try`, a fault of the options keeps its own message.
    try:
        with silenced(), interface_of(solver) as interface:
            if interface.available(exception_flag=True):
                return
        cause = ""
    except Exception as error:  # Each interface raises its own.
        cause = cause_of(error)
    if re.search("licen[cs]e|gurobi message", cause, re.I):
        cause = cause.rpartition("gurobi message=")[2]
        raise SolverError(
            f"problem.solver: {solver.name} has no valid licence here ({cause}). Get one from its "
            f"maker, {_OTHERWISE}"
        )
    raise SolverError(
        f"problem.solver: {solver.name} is not installed here, or has no licence. "
        f"{dialect_of(solver).source}, {_OTHERWISE}"
    )


def _fault(solver: ChosenSolver) -> str | None:
    """Why the solver does not work with these options, or None if it does."""
    if is_direct(solver):
        options = {**all_options(solver, _SECONDS, 0), **own_options(solver)}
        fault = _scip_fault if family_of(solver) == "scip" else _highs_fault
        return next(filter(None, (fault(*option) for option in options.items())), None)
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], domain=pyo.Binary)
    model.one = pyo.Constraint(expr=model.x[0] + model.x[1] >= 1)
    model.cost = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    try:
        _, log = solve_through_pyomo(model, solver, Deadline.after(_SECONDS))
    except InputError:
        raise
    except PlanloopError as error:
        return str(error).partition("(")[2].removesuffix(").") or str(error)
    complaint = _COMPLAINT.search(log)
    return scrub(complaint[0].partition(" - ?")[0].strip(" .:")) if complaint else None


def _scip_fault(name: str, value: float | str) -> str | None:
    scip = new_model()
    if name.startswith(("parallel/", "concurrent/", "lp/threads")):
        return "it solves on one thread here"
    try:
        with silenced():
            scip.setParam(name, value)
    except KeyError:
        return _UNKNOWN
    except Exception:  # PySCIPOpt raises nothing narrower.
        return _WRONG_VALUE
    # It would cut 0.5 to 0 for a whole number.
    is_kept = isinstance(value, str) or math.isclose(float(scip.getParam(name)), value)
    return None if is_kept else _WRONG_VALUE


def _highs_fault(name: str, value: float | str) -> str | None:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("log_to_console", False)
    with silenced():
        if highs.getOptionType(name)[0] == highspy.HighsStatus.kError:
            return _UNKNOWN
        is_refused = highs.setOptionValue(name, value) == highspy.HighsStatus.kError
    return _WRONG_VALUE if is_refused else None


def _advice(solver: ChosenSolver, name: str) -> str:
    """Where the name is another solver's for a limit, the advice gives this solver's."""
    for dialect in DIALECTS.values():
        for theirs, ours in zip(dialect.names, dialect_of(solver).names, strict=True):
            if ours and theirs.lower() == name.lower() != ours.lower():
                return f"Its name for that is {ours}."
    return "Correct it by the solver's manual, or remove it."
