"""Changes to routes, priced by the time windows and the shift that they would break."""

import math

import numpy as np

from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.routing.search.network import Network
from planloop.optimisation.routing.search.routes import RouteArrays
from planloop.optimisation.routing.search.stretch import Stretch, join, read


@inlined
def overrun(network: Network, fleet: RouteArrays, route: int) -> float:
    time: float = fleet.warps[route] + max(0.0, fleet.durations[route] - network.max_duration)
    return time


@inlined
def overrun_between(network: Network, fleet: RouteArrays, before: int, after: int) -> float:
    """Of one route up to `before`, followed by one from `after` on."""
    head, tail = read(fleet.heads, before), read(fleet.tails, after)
    return _overrun(network, join(head, network.distances[before, after], tail))


@inlined
def overrun_through(
    network: Network, fleet: RouteArrays, before: int, node: int, after: int
) -> float:
    distances = network.distances
    head = join(read(fleet.heads, before), distances[before, node], read(network.visits, node))
    return _overrun(network, join(head, distances[node, after], read(fleet.tails, after)))


@inlined
def cheapest_in_time(
    network: Network,
    fleet: RouteArrays,
    node: int,
    route: int,
    rate: float,
    limit: float,
    skipped: int,
) -> tuple[float, int]:
    """The price and position of the best insertion below `limit`, with `rate` on the overrun."""
    costs, stops, legs = network.costs, fleet.stops[route], fleet.legs[route]
    present, chosen = overrun(network, fleet, route), -1
    leave = costs[node, 0]
    for position in range(fleet.sizes[route] + 1):
        before, after = stops[position], stops[position + 1]
        arrive = leave if network.symmetric else costs[before, node]
        leave = costs[node, after]
        price = np.float64(arrive + leave - legs[position])
        if price < limit and position != skipped:
            price += rate * (overrun_through(network, fleet, before, node, after) - present)
            if price < limit:
                limit, chosen = price, position
    return math.inf if chosen < 0 else limit, chosen


@inlined
def _overrun(network: Network, route: Stretch) -> float:
    return route.warp + max(0.0, route.duration - network.max_duration)
