"""The baseline: least cost, then least distance from the reference, then least diversion."""

import time
from collections.abc import Callable
from functools import cache

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Deadline, Plan, Request, Solution
from planloop.optimisation.kernels.budget import Budget, Steps
from planloop.problems.loadplan.instance import Instance, Options, Slots, Terminal
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.solver.bound import lower_bound, rounded_up
from planloop.problems.loadplan.solver.diversion import least_diversion
from planloop.problems.loadplan.solver.merged import MergedDay, merge
from planloop.problems.loadplan.solver.search.annealer import Annealer, Guide
from planloop.problems.loadplan.solver.search.core import core_of

# These take about so many times as long as merging and bounding, on any machine.
_LOADING_IN_SETUPS, _CHECKING_IN_SETUPS = 9, 4

TOLERANCE = 1e-9
"""Costs that differ by no more than this share are equal."""
_SOLVER_ERROR = 1e-6


def solve(request: Request[Instance]) -> Solution:
    """Plan a day with the search, starting near the reference plan if there is one."""
    seed, start = request.seed, request.reference
    return solve_with(request, lambda day, deadline: choose_trailers(day, deadline, seed, start))


def solve_with(
    request: Request[Instance], choose: Callable[[MergedDay, Deadline], Ints]
) -> Solution:
    """Bound the day, let `choose` pick its trailers in the time to spare, and load them."""
    started = time.perf_counter()
    day = merge(request.instance)
    bound = lower_bound(day)
    setup = time.perf_counter() - started
    loading, loaded = _LOADING_IN_SETUPS * setup, request.deadline.at - _CHECKING_IN_SETUPS * setup
    trailers = choose(day, Deadline(loaded - loading))
    carried = least_diversion(day, trailers, Deadline(max(loaded, time.perf_counter() + loading)))
    terminal = request.instance.terminal
    plan, cost = plan_of(terminal, trailers, carried), float(trailers @ terminal.slots.cost)
    return Solution(plan, min(bound, cost), cost <= bound * (1 + 1e-9))


def choose_trailers(day: MergedDay, budget: Budget, seed: int, start: Plan | None = None) -> Ints:
    """The trailers by slot that the search finds. `start` is a plan to begin near."""
    core = core_of(day)
    annealer = Annealer(core, seed, Guide.near(core, start))
    annealer.run(budget)
    return annealer.best


@cache
def warm_up() -> None:
    """Compile the kernels, or load them, before any clock starts."""
    lane, size = np.arange(2), np.full(2, 2.0)
    slots = Slots(lane, ("pup", "pup"), size, size, np.ones(2, np.int64))
    options = Options(np.zeros(2, np.int64), lane, size)
    instance = Instance(Terminal(("a", "b"), ("k",), slots, options), np.array([3.0]))
    solve(Request(instance, Deadline.after(0)))
    # Steps, since on a busy machine a deadline can pass before the first is taken.
    for budget in (Steps(1), Deadline.after(1)):
        choose_trailers(merge(instance), budget, 0)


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
