"""Algorithm 1 of Ojha et al.: round up the count that is nearest its ceiling, and solve again."""

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Deadline, Request, Solution
from planloop.optimisation.solvers.arrays import Relaxation
from planloop.problems.loadplan.instance import Instance
from planloop.problems.loadplan.solver.merged import MergedDay
from planloop.problems.loadplan.solver.plain import programme_with
from planloop.problems.loadplan.solver.repair import with_enough_trailers
from planloop.problems.loadplan.solver.solve import solve_with

_INTEGRALITY = 1e-5


def solve_greedy(request: Request[Instance]) -> Solution:
    """Plan by rounding the LP relaxation, one trailer count at a time."""
    return solve_with(request, _round_greedily)


def _round_greedily(day: MergedDay, deadline: Deadline) -> Ints:
    """At the deadline, all that is still fractional is rounded up."""
    relaxation, trailers = Relaxation(programme_with(day, "merged")), np.zeros(len(day.capacity))
    while (counts := relaxation.solve(deadline, len(trailers))) is not None:
        trailers = np.ceil(counts - _INTEGRALITY)
        fractional = np.flatnonzero(trailers - counts > _INTEGRALITY)
        if not len(fractional):
            break
        slot = int(fractional[np.argmin((trailers - counts)[fractional])])
        relaxation.require(slot, trailers[slot])
    return with_enough_trailers(day, trailers.astype(np.int64))
