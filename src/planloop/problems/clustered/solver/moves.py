"""Take clusters out of neighbouring routes and share them out again, without making tours."""

import numpy as np

from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.kernels.xorshift import Generator, below, uniform
from planloop.problems.clustered.solver.network import ClusterNetwork
from planloop.problems.clustered.solver.state import MOVED, TOUCHED, State, touch
from planloop.problems.clustered.solver.tour import cheapest_gap

_MAX_ROUTES, _JUMP, _BLINK, _EVICTION = 3, 0.1, 0.03, 0.5
_LAST_RESORT = 1e200


@inlined
def _take(network: ClusterNetwork, state: State, route: int, node: int) -> bool:
    """Take the node's cluster out, if it is still on this route."""
    cluster = network.cluster_of[node]
    if node == 0 or state.owners[cluster] != route:
        return False
    state.owners[cluster], state.origins[cluster] = -1, route
    state.loads[route] -= state.weights[cluster]
    state.keys[route] ^= network.keys[cluster]
    state.moved[state.counts[MOVED]] = cluster
    state.counts[MOVED] += 1
    return True


@subroutine
def _remove_near(
    network: ClusterNetwork, state: State, node: int, count: int, generator: Generator
) -> None:
    """Take clusters from the node's route: those nearest to it, or the next along the tour."""
    route = state.owners[network.cluster_of[node]]
    draft, size = state.draft_tours[route], state.sizes[route]
    touch(state, route)
    if uniform(generator) < 0.5:
        for other in network.near[node]:
            count -= _take(network, state, route, other)
            if count == 0:
                break
    else:
        index, way = 0, 1 if uniform(generator) < 0.5 else size - 1
        while draft[index] != node:
            index += 1
        for _ in range(size):
            count -= _take(network, state, route, draft[index])
            if count == 0:
                break
            index += way - size if index + way >= size else way
    kept = 1
    for index in range(1, size):
        draft[kept] = draft[index]
        kept += state.owners[network.cluster_of[draft[index]]] == route
    state.sizes[route] = kept


@subroutine
def ruin(network: ClusterNetwork, state: State, most: int, generator: Generator) -> None:
    """Take up to `most` clusters from each of a few routes near a random customer."""
    centre, most = 0, 1 + below(generator, most)
    for _ in range(1 + below(generator, _MAX_ROUTES) + (uniform(generator) < 0.3)):
        # A tight fleet needs exchanges between routes that are far apart, too.
        if state.counts[TOUCHED] == 0 or uniform(generator) < _JUMP:
            cluster = below(generator, len(state.owners))
            first, end = network.starts[cluster], network.starts[cluster + 1]
            centre = network.members[first + below(generator, end - first)]
        for node in network.near[centre]:
            route = state.owners[network.cluster_of[node]]
            if node != 0 and route >= 0 and not state.is_touched[route]:
                _remove_near(network, state, node, 1 + below(generator, most), generator)
                break


@inlined
def _rank(network: ClusterNetwork, state: State, generator: Generator) -> None:
    """Sort the clusters that were taken out: at random, heavy first or far first."""
    rule = below(generator, 4)
    for index in range(state.counts[MOVED]):
        cluster, rank = state.moved[index], 1 + uniform(generator)
        if rule == 0:
            rank *= state.weights[cluster]
        elif rule == 1:
            rank *= network.distances[0, network.members[network.starts[cluster]]]
        place = index
        while place and state.ranks[place - 1] < rank:
            state.moved[place], state.ranks[place] = state.moved[place - 1], state.ranks[place - 1]
            place -= 1
        state.moved[place], state.ranks[place] = cluster, rank


@inlined
def _place(
    network: ClusterNetwork,
    state: State,
    cluster: int,
    barred: int,
    opens: bool,
    generator: Generator,
) -> int:
    """Give a cluster to the route that passes a random customer of it most cheaply."""
    first, end = network.starts[cluster], network.starts[cluster + 1]
    node, weight = network.members[first + below(generator, end - first)], state.weights[cluster]
    least, best, best_gap, has_tried_empty = np.inf, 0, 1, False
    for route in range(len(state.loads)):
        size = state.sizes[route]
        if has_tried_empty if size == 1 else opens:
            continue
        has_tried_empty |= size == 1
        cost = state.penalty[0] * min(max(state.loads[route] + weight - state.limit, 0.0), weight)
        if barred >= 0 and (route == barred or uniform(generator) < _BLINK):
            cost += _LAST_RESORT
        if cost < least:
            detour, gap = cheapest_gap(network, state.draft_tours[route], size, node)
            if cost + detour < least:
                least, best, best_gap = cost + detour, route, gap
    for index in range(state.sizes[best], best_gap, -1):
        state.draft_tours[best, index] = state.draft_tours[best, index - 1]
    state.draft_tours[best, best_gap], state.owners[cluster] = node, best
    state.sizes[best] += 1
    state.loads[best] += weight
    state.keys[best] ^= network.keys[cluster]
    touch(state, best)
    return best


@subroutine
def recreate(network: ClusterNetwork, state: State, is_greedy: bool, generator: Generator) -> None:
    """Give each removed cluster to the route where it adds least.

    Unless `is_greedy`, it skips some routes at random, and may bar one cluster from its old route.
    """
    count, routes, idle = state.counts[MOVED], len(state.loads), 0
    evicted = state.moved[0] if uniform(generator) < _EVICTION else -1
    _rank(network, state, generator)
    for route in range(routes):
        idle += state.exactly and state.sizes[route] == 1
    for index in range(count):
        cluster = state.moved[index]
        barred = -1 if is_greedy else state.origins[cluster] if cluster == evicted else routes
        route = _place(network, state, cluster, barred, idle >= count - index, generator)
        idle -= idle > 0 and state.sizes[route] == 2
