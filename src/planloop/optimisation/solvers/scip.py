"""SCIP models that are silent, seeded, and bounded by a deadline."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from pyscipopt import Expr, ExprCons, Model, Variable
from pyscipopt.scip import Term

from planloop.core.errors import PlanloopError
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.rows import Row

Status: TypeAlias = Literal["optimal", "infeasible", "limit"]

_MEMORY_MEGABYTES = 1000


@dataclass(frozen=True)
class ScipResult:
    """How a solve ended. The solution itself stays in the SCIP model."""

    status: Status
    bound: float
    """What is proven about a minimum: minus infinity before the first LP."""
    has_solution: bool


def new_model(seed: int = 0) -> Model:
    """An empty SCIP model that is silent and seeded, and has a memory limit."""
    model = Model()
    # With its log on, SCIP can block on the output and hang past its time limit.
    model.hideOutput()
    model.setParam("display/verblevel", 0)
    model.setParam("randomization/randomseedshift", seed % 2**30)
    model.setParam("limits/memory", _MEMORY_MEGABYTES)
    return model


def allow_lazy_constraints(model: Model) -> None:
    """Switch off the reasoning that assumes SCIP has been told every constraint."""
    model.setParam("misc/usesymmetry", 0)
    model.setParam("misc/allowstrongdualreds", False)
    model.setParam("constraints/components/maxprerounds", 0)
    model.setParam("constraints/components/propfreq", -1)


def minimise(model: Model, deadline: Deadline) -> ScipResult:
    """Solve, or resume, until the deadline. Reaching it, or the memory limit, is no error.

    Under an objective limit, `infeasible` means that no solution is below it.
    """
    seconds = model.getSolvingTime() + deadline.remaining
    model.setParam("limits/time", min(seconds, model.infinity()))
    model.optimize()
    status = model.getStatus()
    if status == "userinterrupt":
        raise KeyboardInterrupt
    if status == "infeasible":
        return ScipResult("infeasible", math.inf, has_solution=False)
    if status != "optimal" and not status.endswith("limit"):
        raise PlanloopError(f"SCIP ended with the status {status!r}.")
    bound = model.getDualbound()
    return ScipResult(
        "optimal" if status == "optimal" else "limit",
        -math.inf if model.isInfinity(-bound) else bound,
        has_solution=model.getNSols() > 0,
    )


def suggest(model: Model, values: Sequence[tuple[Variable, float]]) -> None:
    """Give a warm start. SCIP searches for the values of the variables that it leaves out."""
    solution = model.createSol() if len(values) == model.getNVars() else model.createPartialSol()
    for variable, value in values:
        model.setSolVal(solution, variable, value)
    model.addSol(solution)


def add_row(model: Model, variables: Sequence[Variable], row: Row, removable: bool = False) -> None:
    """Add a linear constraint. A removable one leaves the LP while it is slack."""
    entries = zip(row.columns.tolist(), row.weights.tolist(), strict=True)
    terms = {Term(variables[column]): weight for column, weight in entries}
    model.addCons(ExprCons(Expr(terms), *_sides(row)), removable=removable)


def add_cut(model: Model, variables: Sequence[Variable], row: Row, force: bool) -> bool:
    """Add a globally valid cut from a callback. True if it makes the node infeasible."""
    lower, upper = _sides(row)
    cut = model.createEmptyRowUnspec(lhs=lower, rhs=upper, local=False)
    model.cacheRowExtensions(cut)
    for column, weight in zip(row.columns.tolist(), row.weights.tolist(), strict=True):
        model.addVarToRow(cut, variables[column], weight)
    model.flushRowExtensions(cut)
    infeasible = model.addCut(cut, forcecut=force)
    model.addPoolCut(cut)
    model.releaseRow(cut)
    return bool(infeasible)


def _sides(row: Row) -> list[float | None]:
    return [side if math.isfinite(side) else None for side in (row.lower, row.upper)]
