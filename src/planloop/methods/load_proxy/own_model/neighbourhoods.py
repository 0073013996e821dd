"""Large neighbourhood search: solve for a few related variables again, with the rest fixed.

A solver settles a dozen neighbouring decisions in moments, and a hundred not within the budget.
"""

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.mip.period import PeriodMip
from planloop.optimisation.solvers.matrix import TOLERANCE, Matrix
from planloop.optimisation.solvers.restricted import MIN_SECONDS, Attempt, Effort

_WALK_STEPS = 12

_NODES = 50


class NeighbourhoodSearch:
    """Improves a plan by small MIPs over variables that share constraints."""

    def __init__(self, mip: PeriodMip, seed: int) -> None:
        self._mip, self._seed = mip, seed
        self._locality, self._random = Locality(mip.matrix), np.random.default_rng(seed)

    def sweep(self, best: Attempt, opened: Ints, size: int, deadline: Deadline) -> Attempt:
        """The best plan once each of the `opened` variables was in a neighbourhood of `size`."""
        waiting = np.ones(len(opened), bool)
        while waiting.any() and deadline.remaining > MIN_SECONDS / 2:
            middle = self._random.choice(np.flatnonzero(waiting))
            nearness = self._locality.nearness(opened[middle])
            nearest = np.argsort(-nearness[opened], kind="stable")[:size]
            waiting[[middle, *nearest]] = False
            free = nearness >= nearness[opened[nearest[-1]]]
            free &= ~self._mip.matrix.whole & (nearness > 0)
            free[opened[nearest]] = True
            best = self._improved(best, free, deadline)
        return best

    def _improved(self, best: Attempt, free: Flags, deadline: Deadline) -> Attempt:
        matrix, values = self._mip.matrix, best.values
        assert values is not None
        lower, upper = np.where(free, matrix.lower, values), np.where(free, matrix.upper, values)
        effort = Effort(deadline, self._seed, values, _NODES, is_restricted=True)
        attempt = self._mip.solve_within(lower, upper, effort)
        return attempt if attempt.cost < best.cost - TOLERANCE * abs(best.cost) else best


class Locality:
    """Measures how closely the constraints tie two variables together."""

    def __init__(self, matrix: Matrix) -> None:
        self._rows = (matrix.rows != 0).astype(float).tocsr()
        self._columns = self._rows.T.tocsr()
        self._row_sizes = np.diff(self._rows.indptr).clip(1)
        self._column_sizes = np.diff(self._columns.indptr).clip(1)

    def nearness(self, column: int) -> Floats:
        """How often a random walk from this column meets each, per row that it has.

        A row over the whole model spreads the walk thinly, so it brings nothing near.
        """
        walk = np.zeros(len(self._column_sizes))
        walk[column] = 1
        met = walk.copy()
        for _ in range(_WALK_STEPS):
            walk = self._columns @ (self._rows @ (walk / self._column_sizes) / self._row_sizes)
            met += walk
        nearness: Floats = met / self._column_sizes
        return nearness
