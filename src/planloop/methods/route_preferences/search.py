"""The routes that are cheapest under given costs, within the limits of the real legs."""

from dataclasses import replace

import numpy as np

from planloop.core.arrays import Floats
from planloop.methods.route_preferences.sequencing import resequence
from planloop.optimisation.kernels.budget import Budget, Steps, expected_steps, split
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.search.annealer import Annealer, Cooling
from planloop.optimisation.routing.search.explore import explore
from planloop.optimisation.routing.search.network import Network, typical_edge
from planloop.optimisation.routing.search.savings import savings_routes

_AMPLE_STEPS_PER_ARC = 35
_LONG_ROUTE = 25
"""From this many stops on, a route's order gets a search of its own."""
_REFINING = Cooling(0.2, 0.05)
_OPENING_RATE = 0.1
"""Under learned costs two routes may be cheaper than one, yet a lone stop on the way is not."""


def plan_routes(
    model: RoutingModel, costs: Floats, budget: Budget, seed: int, start: Routes | None = None
) -> Routes:
    """The cheapest routes found. A small day gets ample steps, and leaves the rest unspent."""
    if len(costs) == 1:
        return []
    annealer = Annealer(replace(model, symmetric=False), seed, costs, opening_rate=_OPENING_RATE)
    network = annealer.network
    # Temperatures follow the distances, so the search's copy of the costs is brought to their size.
    network.costs[:] *= typical_edge(network, model.distances) / typical_edge(network, costs)
    ample = _AMPLE_STEPS_PER_ARC * costs.size
    if (spare := expected_steps(budget) - ample) > 0:
        budget = split(budget, [ample, spare])[0]
    start = _joined(network, savings_routes(network)) if start is None else start
    if network.windowed or max(map(len, start), default=0) < _LONG_ROUTE:
        return explore(annealer, start, budget).feasible_routes()

    assigning, ordering, refining = split(budget, [1, 7, 2] if len(start) == 1 else [5, 3, 2])
    first = explore(annealer, start, assigning)
    turns = split(ordering, [len(route) for route in first.routes])
    costs = model.priced(costs)
    ordered = [resequence(costs, *turn, seed) for turn in zip(first.routes, turns, strict=True)]
    # A new order may break a limit on duration, which this walk repairs.
    return min(first, annealer.anneal(ordered, refining, _REFINING)).feasible_routes()


def _joined(network: Network, routes: Routes) -> Routes:
    """Go on with the savings over all ends of routes, as a zone may hide the others from view."""
    while not network.windowed:
        costs, times = network.costs, network.times
        firsts, lasts = ([route[end] for route in routes] for end in (0, -1))
        loads = np.array([network.demands[route].sum() for route in routes])
        durations = np.array(
            [
                times[[0, *route], [*route, 0]].sum() + network.service_times[route].sum()
                for route in routes
            ]
        )
        saved, shorter = (
            each[lasts, :1] + each[0, firsts] - each[np.ix_(lasts, firsts)]
            for each in (costs, times)
        )
        saved *= np.add.outer(loads, loads) <= network.capacity
        saved *= np.add.outer(durations, durations) - shorter <= network.max_duration
        np.fill_diagonal(saved, 0)
        if saved.max() <= 0:
            break
        front, back = divmod(int(saved.argmax()), len(routes))
        routes[front] += routes[back]
        del routes[back]
    return routes


def warm_up() -> None:
    """Compile the search, or load it from the cache."""
    costs, ones = 1 - np.eye(_LONG_ROUTE + 1), np.ones(_LONG_ROUTE + 1)
    plan_routes(RoutingModel(costs, ones, ones.sum(), ones), costs, Steps(10), 0)
