"""A first plan by Clarke and Wright's savings, over pairs of close customers only."""

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.segments import join, read, write


def savings_routes(network: Network) -> Routes:
    """The routes that the savings give. They may be more than the fleet has."""
    costs, close = network.costs, network.neighbours[1:, 1:]
    tails = np.repeat(np.arange(1, len(costs), dtype=np.uint32), close.shape[1])
    heads = close.ravel()
    saved = costs[:, 0].copy()[tails] + costs[0, heads] - costs[tails, heads]
    if len(barred := network.barred):
        # First come the links that spare a barred leg at the depot, and a barred link never.
        saved += (barred[tails, 0] | barred[0, heads]) * 2 * np.abs(saved).max(initial=0)
        saved[barred[tails, heads]] = -1
    order = np.argsort(-saved)[: np.count_nonzero(saved >= 0)]
    reversible = network.symmetric and not network.windowed
    adjacent = _link(network, tails[order], heads[order], reversible).tolist()

    routes: Routes = []
    ends = set()
    for first in range(1, len(adjacent)):
        starts_route = 0 in adjacent[first] if reversible else adjacent[first][0] == 0
        if not starts_route or first in ends:
            continue
        route, before, node = [], 0, first
        while node:
            route.append(node)
            before, node = node, sum(adjacent[node]) - before
        ends.add(before)
        routes.append(route)
    return routes


@compiled
def _link(network: Network, tails: Indices, heads: Indices, reversible: bool) -> NDArray[np.int64]:
    """Each customer's two neighbours, which are in driving order if direction matters."""
    times, nodes = network.times, len(network.demands)
    adjacent = np.zeros((nodes, 2), np.int64)
    # These four are kept up to date only at the two ends of a route.
    segments = network.visits.copy()
    far_end = np.arange(nodes)
    loads = network.demands.copy()
    durations = network.service_times.copy()
    for node in range(nodes):
        durations[node] += times[0, node] + times[node, 0]
    for pair in range(len(tails)):
        tail, head = tails[pair], heads[pair]
        tail_side = 0 if reversible and adjacent[tail, 1] else 1
        head_side = 1 if reversible and adjacent[head, 0] else 0
        if adjacent[tail, tail_side] or adjacent[head, head_side] or far_end[tail] == head:
            continue
        load = loads[tail] + loads[head]
        duration = durations[tail] + durations[head] + times[tail, head]
        duration -= times[tail, 0] + times[0, head]
        if load > network.capacity or duration > network.max_duration:
            continue
        first, last = far_end[tail], far_end[head]
        if network.windowed:
            depot = read(segments, 0)
            both = join(read(segments, tail), times[tail, head], read(segments, head))
            whole = join(join(depot, times[0, first], both), times[last, 0], depot)
            if whole.warp > 0 or whole.duration > network.max_duration:
                continue
            write(segments, first, both)
            write(segments, last, both)
        adjacent[tail, tail_side], adjacent[head, head_side] = head, tail
        far_end[first], far_end[last] = last, first
        loads[first] = loads[last] = load
        durations[first] = durations[last] = duration
    return adjacent
