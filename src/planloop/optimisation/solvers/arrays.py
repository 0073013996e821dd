"""Solve a programme over non-negative variables, and follow its plans as they improve."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import NDArray
from pyscipopt.scip import PY_SCIP_EVENTTYPE

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.handover import highs_of, scip_of
from planloop.optimisation.solvers.limits import is_solved, require_taken, run_highs
from planloop.optimisation.solvers.matrix import Matrix
from planloop.optimisation.solvers.scip import minimise

Solver: TypeAlias = Literal["highs", "scip"]

_USUAL_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class Programme:
    """Minimise `costs @ x` with `lowers <= matrix @ x <= uppers` and `0 <= x <= limits`."""

    costs: Floats
    limits: Floats
    is_integer: NDArray[np.bool_]
    matrix: Any
    """A SciPy array of compressed rows."""
    lowers: Floats
    uppers: Floats

    def as_matrix(self, integers: bool = True) -> Matrix:
        """The same programme as a `Matrix`, or its LP relaxation without `integers`."""
        sides, bounds = (self.lowers, self.uppers), (np.zeros(len(self.costs)), self.limits)
        return Matrix(self.costs, 0.0, self.matrix, *sides, *bounds, self.is_integer & integers)


class Answer(NamedTuple):
    """The best solution of a programme, if any, and a lower bound on its cost."""

    values: Floats | None
    """The best solution, with its integers rounded."""
    bound: float
    """Minus infinity where nothing is proven."""


def solve_programme(
    programme: Programme,
    deadline: Deadline,
    seed: int = 0,
    solver: Solver = "highs",
    *,
    start: Floats | None = None,
    close_gap: bool = False,
    on_incumbent: Callable[[float], bool | None] | None = None,
) -> Answer:
    """The best solution by the deadline.

    The solver has its default settings and one thread. Handing the arrays over counts as time.

    HiGHS stops within 0.01% of its bound, unless told to `close_gap`. `on_incumbent` is told the
    cost of each better solution, and may return True to stop.
    """
    callback = _IncumbentCallback(programme, on_incumbent)
    if solver == "scip":
        values, bound = _with_scip(programme, deadline, seed, start, callback)
    else:
        values, bound = _with_highs(programme, deadline, seed, start, callback, close_gap)
    if values is None:
        return Answer(None, bound)
    # A solution that presolving finds reaches no callback.
    callback.see(values[callback.priced])
    return Answer(np.where(programme.is_integer, np.rint(values), values), bound)


class Relaxation:
    """The programme without integrality, in HiGHS, which keeps its basis between solves."""

    def __init__(self, programme: Programme) -> None:
        self._highs, self._limits = highs_of(programme.as_matrix(integers=False)), programme.limits

    def require(self, column: int, least: float) -> None:
        """Set a column's lower bound for the solves to come."""
        require_taken(self._highs.changeColBounds(column, least, self._limits[column]))

    def solve(self, deadline: Deadline, columns: int) -> Floats | None:
        """The first `columns` values of a basic optimum, or None without one in time."""
        if not deadline.remaining:
            return None
        # The limit is on the time of all solves together.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + deadline.remaining)
        if not is_solved(self._highs):
            return None
        return np.array(self._highs.getSolution().col_value[:columns])


class _IncumbentCallback:
    def __init__(self, programme: Programme, tell: Callable[[float], bool | None] | None) -> None:
        self.priced = np.flatnonzero(programme.costs)
        self._costs, self._whole = programme.costs[self.priced], programme.is_integer[self.priced]
        self.tell, self._best, self.has_enough = tell, math.inf, False

    def see(self, priced: Floats) -> None:
        cost = float(self._costs @ np.where(self._whole, np.rint(priced), priced))
        if self.tell and cost < self._best and not self.has_enough:
            self._best, self.has_enough = cost, bool(self.tell(cost))


def _with_highs(
    programme: Programme,
    deadline: Deadline,
    seed: int,
    start: Floats | None,
    callback: _IncumbentCallback,
    close_gap: bool,
) -> Answer:
    highs = highs_of(programme.as_matrix(), seed, start)
    if not close_gap:
        highs.setOptionValue("mip_rel_gap", _USUAL_GAP)
    if callback.tell:
        highs.cbMipImprovingSolution.subscribe(
            lambda event: callback.see(np.asarray(event.data_out.mip_solution)[callback.priced])
        )
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(callback.has_enough))
    highs.setOptionValue("time_limit", deadline.remaining)
    run_highs(highs)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Answer(None, -math.inf)
    return Answer(np.array(highs.getSolution().col_value), info.mip_dual_bound)


def _with_scip(
    programme: Programme,
    deadline: Deadline,
    seed: int,
    start: Floats | None,
    callback: _IncumbentCallback,
) -> Answer:
    model, variables = scip_of(programme.as_matrix(), seed, start)

    def best(columns: list[Any]) -> Floats:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, variable) for variable in columns])

    def on_better(*_: Any) -> None:
        callback.see(best([variables[column] for column in callback.priced]))
        if callback.has_enough:
            # An interrupt could not be told from the user's.
            model.setParam("limits/time", 0.0)

    if callback.tell:
        model.attachEventHandlerCallback(on_better, [PY_SCIP_EVENTTYPE.BESTSOLFOUND])
    outcome = minimise(model, deadline)
    if not outcome.has_solution:
        return Answer(None, -math.inf)
    return Answer(best(variables), outcome.bound)
