"""Changes to routes, priced by the time windows and the shift that they would break."""

import math

import numpy as np

from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.routing.search.network import Network
from planloop.optimisation.routing.search.routes import RouteArrays
from planloop.optimisation.routing.search.segments import Segment, join, read


@inlined
def overrun(network: Network, plan: RouteArrays, route: int) -> float:
    """A route's time warp, plus the time by which it exceeds the limit on its duration."""
    time: float = plan.warps[route] + max(0.0, plan.durations[route] - network.max_duration)
    return time


@inlined
def overrun_between(network: Network, plan: RouteArrays, before: int, after: int) -> float:
    """The `overrun` of one route up to `before`, followed by one from `after` on."""
    head, tail = read(plan.heads, before), read(plan.tails, after)
    return _overrun(network, join(head, network.times[before, after], tail))


@inlined
def overrun_through(
    network: Network, plan: RouteArrays, before: int, node: int, after: int
) -> float:
    """The `overrun` of a route with the node inserted between `before` and `after`."""
    times = network.times
    head = join(read(plan.heads, before), times[before, node], read(network.visits, node))
    return _overrun(network, join(head, times[node, after], read(plan.tails, after)))


@inlined
def cheapest_in_time(
    network: Network,
    plan: RouteArrays,
    node: int,
    route: int,
    rate: float,
    limit: float,
    skipped: int,
) -> tuple[float, int]:
    """The price and position of the best insertion below `limit`, with `rate` on the overrun."""
    costs, stops, legs = network.costs, plan.stops[route], plan.legs[route]
    present, chosen = overrun(network, plan, route), -1
    leave = costs[node, 0]
    for position in range(plan.sizes[route] + 1):
        before, after = stops[position], stops[position + 1]
        arrive = leave if network.symmetric else costs[before, node]
        leave = costs[node, after]
        price = np.float64(arrive + leave - legs[position])
        if price < limit and position != skipped:
            price += rate * (overrun_through(network, plan, before, node, after) - present)
            if price < limit:
                limit, chosen = price, position
    return math.inf if chosen < 0 else limit, chosen


@inlined
def _overrun(network: Network, route: Segment) -> float:
    return route.warp + max(0.0, route.duration - network.max_duration)
