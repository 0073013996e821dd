"""Solve a day with a MIP solver, which proves a bound of its own."""

from collections.abc import Callable

from planloop.core.arrays import Ints
from planloop.core.solving import Deadline, Request, Solution
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.bound import rounded_up
from planloop.problems.loadplan.solver.merged import MergedDay
from planloop.problems.loadplan.solver.solve import solve_with

TOLERANCE = 1e-9
"""Costs that differ by no more than this share are equal."""
_SOLVER_ERROR = 1e-6


def solve_and_prove(
    request: Request[Instance], choose: Callable[[MergedDay, Deadline], tuple[Ints, float]]
) -> Solution:
    """Like `solve_with`, but `choose` also gives a bound, and the better of the two counts."""
    costs, cost, proven = request.instance.terminal.slots.cost, 0.0, 0.0

    def trailers_only(day: MergedDay, deadline: Deadline) -> Ints:
        nonlocal cost, proven
        trailers, proven = choose(day, deadline)
        cost = float(trailers @ costs)
        return trailers

    solution = solve_with(request, trailers_only)
    # The solver's noise must not lift the bound over a total that the costs can make.
    rounded = rounded_up(max(proven, 0.0) * (1 - _SOLVER_ERROR), costs)
    bound = max(solution.bound or 0.0, proven, rounded)
    optimal = cost <= bound * (1 + TOLERANCE)
    return Solution(solution.plan, cost if optimal else bound, optimal)
