"""Give a matrix to gurobipy, which is many times faster than the way through Pyomo."""

from functools import cache
from typing import Any

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import PlanloopError
from planloop.core.solving import Deadline
from planloop.optimisation.solver_choice import ChosenSolver
from planloop.optimisation.solvers.choice.factory import explained, gurobi_login, silenced
from planloop.optimisation.solvers.choice.options import all_options
from planloop.optimisation.solvers.choice.outcome import PyomoResult, finished
from planloop.optimisation.solvers.limits import INFINITE, MIN_SECONDS
from planloop.optimisation.solvers.matrix import Matrix


def solve_with_gurobi(
    matrix: Matrix,
    solver: ChosenSolver,
    deadline: Deadline,
    seed: int,
    start: Floats | None,
    nodes: int | None,
) -> tuple[PyomoResult, Floats | None]:
    """How the solve ended, and the best solution if there is one."""
    import gurobipy

    try:
        with silenced(), gurobipy.Model(env=_environment(solver)) as model:
            kinds = np.where(matrix.whole, "I", "C")
            x: Any = model.addMVar(len(kinds), matrix.lower, matrix.upper, matrix.costs, kinds)
            model.ObjCon = matrix.offset
            is_equal = matrix.low == matrix.high
            for sense, sides, kept in (
                ("=", matrix.low, is_equal),
                (">", matrix.low, ~is_equal & (matrix.low > -INFINITE)),
                ("<", matrix.high, ~is_equal & (matrix.high < INFINITE)),
            ):
                model.addMConstr(matrix.rows[kept], x, sense, sides[kept])
            if start is not None:
                x.Start = np.where(np.isnan(start), gurobipy.GRB.UNDEFINED, start)
            options = all_options(solver, max(deadline.remaining, MIN_SECONDS), seed, nodes)
            for name in options.keys() - gurobi_login(solver).keys():
                model.setParam(name, options[name])
            model.optimize()
            outcome = _outcome(model, gurobipy.GRB)
            return outcome, x.X if outcome.has_solution else None
    except gurobipy.GurobiError as error:
        raise explained(error, solver) from None


@cache
def _environment(solver: ChosenSolver) -> Any:
    """One for all solves, since each new one may ask a licence server."""
    import gurobipy

    return gurobipy.Env(params=gurobi_login(solver))


def _outcome(model: Any, codes: Any) -> PyomoResult:
    if model.Status == codes.INTERRUPTED:
        raise KeyboardInterrupt
    if model.Status in (codes.INFEASIBLE, codes.UNBOUNDED, codes.INF_OR_UNBD):
        return PyomoResult("infeasible or unbounded")
    if not model.SolCount:
        if model.Status == codes.NUMERIC:
            raise PlanloopError("gurobi failed (numerical trouble). Check the scale of the model.")
        return PyomoResult("limit")
    bound = model.ObjBound if model.IsMIP and model.ObjBound > -INFINITE else None
    if model.Status == codes.OPTIMAL:
        return finished(bound if model.IsMIP else model.ObjVal, model.ObjVal)
    return PyomoResult("limit", bound, has_solution=True)
