"""The search without history: ruin and recreate under simulated annealing."""

import numpy as np

from planloop.optimisation.kernels.budget import Budget, Steps
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.model.contraction import contract
from planloop.optimisation.routing.search.annealer import Annealer, Cooling, SearchResult
from planloop.optimisation.routing.search.race import RaceStage, race
from planloop.optimisation.routing.search.savings import savings_routes

# Hot enough to forget the start, since the overall shape of a plan decides most of its gap.
_FROM_SCRATCH = Cooling(2.0, 0.08)
_RESTARTING = Cooling(1.2, 0.08)
_REFINING = Cooling(0.4, 0.05)
# With more, one long run did at least as well as several.
FEW_CUSTOMERS = 160


def search(model: RoutingModel, budget: Budget, seed: int, start: Routes | None = None) -> Routes:
    """The best routes found within the budget. `start` may miss customers or break limits."""
    if len(model.demands) == 1:
        return []
    if not model.fixed_edges:
        return explore(Annealer(model, seed), start, budget).feasible_routes()
    chains = contract(model)
    annealer = Annealer(chains.model, seed, chains.costs, chains.twins)
    return chains.expand(explore(annealer, chains.shrink(start or []), budget).feasible_routes())


def explore(annealer: Annealer, start: Routes | None, budget: Budget) -> SearchResult:
    """The best plan of one long run, or of a race on a small model with time to spare."""
    start = savings_routes(annealer.network) if start is None else start
    restarts = RaceStage(0.7, max(100, 3 * annealer.customers), _RESTARTING)
    if annealer.customers <= FEW_CUSTOMERS and restarts.fits(annealer.effort(budget)):
        return race(annealer, [start], budget, [restarts], _REFINING)
    return annealer.anneal(start, budget, _FROM_SCRATCH)


def warm_up() -> None:
    """Compile the search, or load it from the cache."""
    search(RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 2, np.zeros(4)), Steps(1), 0)
