"""The search without history: ruin and recreate under simulated annealing."""

import numpy as np

from planloop.routing.annealer import Annealer, Cooling, Outcome
from planloop.routing.budget import Budget, Steps
from planloop.routing.contraction import contract
from planloop.routing.model import Routes, RoutingModel
from planloop.routing.savings import savings_routes

_HOTTEST, COLD = 2.0, 0.03
# A walk with fewer steps than this per customer could not recover from the full heat.
_FULL_EFFORT = 100


def search(model: RoutingModel, budget: Budget, seed: int, start: Routes | None = None) -> Routes:
    """The best routes found within the budget. `start` may miss customers or break limits."""
    if len(model.demands) == 1:
        return []
    if not model.fixed_edges:
        return explore(Annealer(model, seed), start, budget).feasible_routes()
    chains = contract(model)
    annealer = Annealer(chains.model, seed, chains.costs, chains.twins)
    return chains.expand(explore(annealer, chains.shrink(start or []), budget).feasible_routes())


def explore(annealer: Annealer, start: Routes | None, budget: Budget) -> Outcome:
    start = savings_routes(annealer.network) if start is None else start
    hot = max(COLD, _HOTTEST * min(1.0, annealer.effort(budget) / _FULL_EFFORT))
    return annealer.anneal(start, budget, Cooling(hot, COLD))


def warm_up() -> None:
    """Compile the search, or load it from the cache."""
    search(RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 2, np.zeros(4)), Steps(1), 0)
