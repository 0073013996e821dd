"""The chosen solver alone, and why it found no plan."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from planloop.core.errors import InputError, NoPlanError
from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.solver_choice import Solver
from planloop.optimisation.solvers.limits import UnsupportedModelError
from planloop.optimisation.solvers.matrix import TOLERANCE, Matrix
from planloop.optimisation.solvers.restricted import Effort, solve_matrix
from planloop.problems.mip.instance import Instance
from planloop.problems.mip.solver.period import FileMip, build_mip
from planloop.tables.faults import figure

_OUT_OF_TIME = "no plan was found in time. Allow more: --time, solve.seconds or label.seconds."
_MIN_DIAGNOSIS_SECONDS = 1.0


def solve(request: Request[Instance], solver: Solver) -> Solution:
    """The solver's best plan by the deadline, with its bound in the model's own sense."""
    mip = build_mip(request.instance, solver)
    try:
        best = mip.solve(*mip.bounds, Effort(mip.before_check(request.deadline), request.seed))
    except UnsupportedModelError as error:
        raise InputError(f"{mip.place}: {error} State the model in other units.") from None
    if best.values is None:
        cause = _OUT_OF_TIME if best.status == "limit" else _why_none(mip, request.deadline)
        raise NoPlanError(f"{mip.place}: {cause}")
    bound = mip.stated_bound(best.bound, best.cost)
    optimal = best.status == "optimal"
    return Solution(mip.plan_of(best.values), bound, optimal, {"optimal": float(optimal)})


@cache
def warm_up(solver: Solver) -> None:
    """Solve a tiny model, so that the solver is loaded, or is found to be missing."""
    ones = np.ones(2)
    rows, side = csr_array([ones]), ones[:1]
    matrix = Matrix(-ones, 0.0, rows, -side, side, 0 * ones, ones, ones > 0)
    solve_matrix(matrix, solver, Effort(Deadline.after(1)))


def _why_none(mip: FileMip, deadline: Deadline) -> str:
    """Without its costs, an unbounded model has a plan, and an infeasible one still has none."""
    if conflict := _plain_conflict(mip.instance):
        return f"the model is infeasible: {conflict}. Check the data that it was written from."
    effort = Effort(Deadline.after(max(deadline.remaining, _MIN_DIAGNOSIS_SECONDS)))
    costless = replace(mip.matrix, costs=np.zeros_like(mip.matrix.costs))
    attempt = solve_matrix(costless, mip.solver, effort)
    if attempt.values is not None:
        return "the model is unbounded. Check the objective's sense, and give the variables bounds."
    if attempt.status == "limit":
        return "the model is infeasible or unbounded. Check its bounds first."
    return "the model is infeasible: no plan meets all rows and bounds. Check its data."


def _plain_conflict(instance: Instance) -> str | None:
    """A variable or a row that cannot hold even by itself."""
    lower, upper, weights = instance.lower, instance.upper, instance.weights
    for at in np.flatnonzero(lower > upper):
        name, least, most = instance.variables.names[at], figure(lower[at]), figure(upper[at])
        return f"the variable {name} must be at least {least} and at most {most}"
    ends = weights * lower[instance.columns], weights * upper[instance.columns]
    for sign, word, reach, sides in (
        (1, "most", instance.row_sums(np.maximum(*ends)), instance.low),
        (-1, "least", instance.row_sums(np.minimum(*ends)), instance.high),
    ):
        for at in np.flatnonzero(sign * (sides - reach) > TOLERANCE):
            needs = f"the row {instance.rows.names[at]} must reach {figure(sides[at])}"
            return f"{needs}, but its variables' bounds allow at {word} {figure(reach[at])}"
    return None
