"""SISR's string removal: take consecutive customers out of neighbouring routes."""

from planloop.optimisation.kernels.compiled import inlined, kernel, signed
from planloop.optimisation.kernels.xorshift import Generator, below, uniform
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    RouteArrays,
    RouteSet,
    add,
    add_up,
    breaks_limits,
    measure,
    position_of,
)
from planloop.optimisation.routing.search.time_windows import overrun, overrun_between

_SPLIT_RATE = 0.5
_SPLIT_GROWTH = 0.9


@kernel
def remove_strings(
    network: Network,
    plan: RouteArrays,
    centre: int,
    strings: int,
    longest: int,
    touched: RouteSet,
    removed: Indices,
    generator: Generator,
) -> int:
    """Cut one string from each of the routes closest to `centre`. Returns how many stops went."""
    count = 0
    for rank in range(network.neighbours.shape[1]):
        node = network.neighbours[centre, rank]
        route = plan.route_of[node]
        if route == UNROUTED or touched.contains[route]:
            continue
        add(touched, route)
        count = _remove_string(network, plan, node, longest, removed, count, generator)
        add_up(network, plan, route)
        if touched.size[0] >= strings:
            break
    return count


@inlined
def _remove_string(
    network: Network,
    plan: RouteArrays,
    node: int,
    longest: int,
    removed: Indices,
    count: int,
    generator: Generator,
) -> int:
    """Cut a string through `node`, at times sparing a stretch in its middle."""
    route = plan.route_of[node]
    size = signed(plan.sizes[route])
    length = 1 + below(generator, min(size, longest))
    spared = 0
    if 1 < length < size and uniform(generator) < _SPLIT_RATE:
        spared = 1
        while length + spared < size and uniform(generator) < _SPLIT_GROWTH:
            spared += 1
    span, position = length + spared, position_of(plan, node)
    earliest, latest = max(1, position - span + 1), min(position, size - span + 1)
    first = earliest + below(generator, latest - earliest + 1)
    first_spared = first + 1 + below(generator, length - 1)

    stops, legs = plan.stops[route], plan.legs[route]
    free = first
    for position in range(first, size + 2):
        stop = stops[position]
        if position >= first + span or first_spared <= position < first_spared + spared:
            stops[free], legs[free] = stop, legs[position]
            if position in (first_spared, first + span):
                legs[free - 1] = network.costs[stops[free - 1], stop]
            free += 1
        else:
            plan.route_of[stop] = UNROUTED
            removed[count] = stop
            count += 1
    plan.sizes[route] = size - length
    return count


@kernel
def shed_overload(network: Network, plan: RouteArrays, route: int) -> None:
    """Drop the stops that save the most distance per unit of excess, until the route fits."""
    stops, costs = plan.stops, network.costs
    while breaks_limits(network, plan, route):
        excess = plan.loads[route] - network.capacity
        chosen, best = 1, -1.0
        for position in range(1, plan.sizes[route] + 1):
            before, after = stops[route, position - 1], stops[route, position + 1]
            node = stops[route, position]
            score = max(1e-9, costs[before, node] + costs[node, after] - costs[before, after])
            if excess > 0:
                # A small stop that just clears the excess is the easiest to place elsewhere.
                demand = network.demands[node]
                score *= (min(demand, excess) / max(demand, excess)) ** 2
            elif network.windowed:
                left = overrun_between(network, plan, before, after)
                score *= 1e-9 + max(0.0, overrun(network, plan, route) - left)
            if score > best:
                chosen, best = position, score
        plan.route_of[stops[route, chosen]] = UNROUTED
        for position in range(chosen, plan.sizes[route] + 1):
            stops[route, position] = stops[route, position + 1]
        plan.sizes[route] -= 1
        measure(network, plan, route)
