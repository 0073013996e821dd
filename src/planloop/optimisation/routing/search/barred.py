"""Barred legs as a limit that the search may break at a price, as it may the others.

A prohibitive price spoils the search. Removing a string often leaves a barred leg, and the next
customer is then inserted there, however far from its neighbours that is.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from planloop.optimisation.routing.model.arrays import Routes, barred_price
from planloop.optimisation.routing.search.network import Network
from planloop.optimisation.routing.search.routes import RouteArrays, drives_barred

# In typical edges.
_FIRST_PENALTY, _MIN_PENALTY = 1.0, 0.05
_OPEN_SHARE, _COLD_FROM = 0.6, 0.7
# Changing the costs of this many legs takes less time than a step.
_LEGS_PER_STEP = 100


class BarredPenalty:
    """A surcharge on the barred legs. It adapts until the plan is free of them part of the time."""

    def __init__(self, network: Network, edge: float) -> None:
        self._network, self._edge = network, edge
        self._legs = np.flatnonzero(network.barred)
        self._penalty, self._most = _FIRST_PENALTY * edge, math.inf
        self._plain = np.empty(0, np.float32)
        self._steps, self._progress = 0, 0.0

    @contextmanager
    def in_force(self) -> Iterator[None]:
        """Charge for barred legs during one run. They are prohibitive until `relax` is called."""
        costs = self._network.costs
        self._plain, self._steps, self._progress = costs.take(self._legs), 0, 0.0
        if len(self._legs):
            self._most = barred_price(costs)
            self._charge(self._most)
        try:
            yield
        finally:
            self._charge(0.0)

    def relax(self) -> None:
        """Charge the penalty that earlier runs have arrived at."""
        self._charge(self._penalty)

    def adapt(self, plan: RouteArrays, progress: float, steps: int) -> bool:
        """Returns whether the costs have changed, which with many barred legs they seldom do."""
        self._steps += steps
        if not len(self._legs) or self._steps * _LEGS_PER_STEP < len(self._legs):
            return False
        pace = min(2.0, max(0.1, 20 * (progress - self._progress)))
        self._steps, self._progress = 0, progress
        is_open = not drives_barred(self._network, plan)
        # In the cold a barred leg would stay for good, so the penalty then only rises.
        wanted = _OPEN_SHARE if progress < _COLD_FROM else 1.0
        penalty = self._penalty * math.exp(pace * (wanted - is_open))
        self._penalty = min(self._most, max(_MIN_PENALTY * self._edge, penalty))
        self.relax()
        return True

    def without_barred(self, routes: Routes) -> Routes:
        """The routes without a customer of each barred leg, who is to be inserted anew."""
        if not len(self._legs):
            return routes
        legs = (leg for route in routes for leg in pairwise([0, *route, 0]))
        dropped = {head or tail for tail, head in legs if self._network.barred[tail, head]}
        return [[node for node in route if node not in dropped] for route in routes]

    def _charge(self, penalty: float) -> None:
        self._network.costs.put(self._legs, self._plain + penalty)
