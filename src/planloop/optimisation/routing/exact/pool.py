"""Route enumeration: every route that a plan below the cutoff can have, by its reduced cost."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.exact.bounds import TOLERANCE, orders_by_time, vehicle_shares
from planloop.optimisation.routing.exact.edges import EdgeSet
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.model.contraction import Contraction, contract, count_stops

# A set of stops is the bits of one number.
_MAX_STOPS = 62
# Longer routes are too many to list, and the tree's relaxation is strong for them anyway.
_MAX_STOPS_PER_ROUTE = 6.5
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class _Graph(NamedTuple):
    """By node of the contraction, with the depot's 0 in `bits` and `services`."""

    bits: Ints
    shares: Floats
    services: Floats
    costs: Floats
    reduced_costs: Floats


class _Paths(NamedTuple):
    """The shortest way from the depot through each set of stops to each end. A route ends at 0."""

    members: Ints
    ends: Ints
    parents: Ints
    costs: Floats
    reduced_costs: Floats


@dataclass(frozen=True, eq=False)
class RoutePool:
    """Enumerated routes. Arrays are by route, but `shares` of a vehicle are by stop.

    `members` has a route's stops as bits, and `reduced_costs` the sum over its edges.
    """

    members: Ints
    costs: Floats
    reduced_costs: Floats
    shares: Floats
    _rows: Ints
    _paths: _Paths
    _chains: Contraction

    def routes(self, chosen: Ints) -> Routes:
        """The chosen routes, as lists of the model's nodes."""
        routes: Routes = []
        for row in self._rows[chosen].tolist():
            backwards = []
            while row := int(self._paths.parents[row]):
                backwards.append(int(self._paths.ends[row]))
            routes.append(backwards[::-1])
        return self._chains.expand(routes)


def suits_a_pool(model: RoutingModel) -> bool:
    """Whether the stops are few and the routes short enough to be enumerated."""
    if orders_by_time(model):
        return False
    loads = float(vehicle_shares(model).sum())
    return count_stops(model) <= min(_MAX_STOPS, _MAX_STOPS_PER_ROUTE * loads)


def pool_within(
    model: RoutingModel, edges: EdgeSet, reduced_costs: Floats, gap: float, max_paths: int
) -> RoutePool | None:
    """The routes with a reduced cost below `gap`, or None if that takes over `max_paths` paths.

    If some plan's reduced costs add up to less than `gap`, so do an optimal plan's, and the pool
    holds that plan.
    """
    chains = contract(model)
    graph, stops = _graph(model, chains, edges, reduced_costs)
    paths, count = _enumerate(graph, gap, model.max_duration * (1 + TOLERANCE), max_paths)
    if count == max_paths:
        return None
    rows = np.flatnonzero(paths.ends[:count] == 0)[1:]
    own = paths.members[rows], paths.costs[rows], paths.reduced_costs[rows]
    return RoutePool(*own, graph.shares[stops], rows, paths, chains)


def _graph(
    model: RoutingModel, chains: Contraction, edges: EdgeSet, reduced_costs: Floats
) -> tuple[_Graph, Ints]:
    shares = vehicle_shares(chains.model)
    bits, stops = chains.stop_bits()
    between = np.full((edges.nodes, edges.nodes), math.inf)
    between[edges.tails, edges.heads] = reduced_costs
    if not edges.directed:
        between[edges.heads, edges.tails] = reduced_costs
    between = between[np.ix_([way[-1] for way in chains.paths], [way[0] for way in chains.paths])]
    between[chains.costs >= chains.prohibitive] = math.inf
    services = np.array([0, *(model.service_times[way].sum() for way in chains.paths[1:])], float)
    return _Graph(bits, shares, services, chains.costs, between), stops


@compiled
def _enumerate(graph: _Graph, gap: float, longest: float, most: int) -> tuple[_Paths, int]:
    """Shorter paths come first, so each is the best of its kind by the time it is extended."""
    members, ends, parents = np.zeros((3, most), np.int64)
    costs, reduced_costs, loads, services = np.zeros((4, most))
    paths = _Paths(members, ends, parents, costs, reduced_costs)
    width = 1 + math.ceil(math.log2(most))
    table = np.zeros(2**width, np.int32)
    row, count = 0, 1
    while row < count:
        last = ends[row]
        for node in range(len(graph.bits) if last or not row else 0):
            reduced_cost, load = reduced_costs[row] + graph.reduced_costs[last, node], loads[row]
            if (
                reduced_cost >= gap
                or members[row] & graph.bits[node]
                or load + graph.shares[node] > 1
            ):
                continue
            cost = costs[row] + graph.costs[last, node]
            if cost + services[row] + graph.services[node] > longest:
                continue
            served = members[row] | graph.bits[node]
            key = (np.uint64(served) * _SCATTER + np.uint64(node)) * _SCATTER
            place = np.int64(key >> np.uint64(64 - width))
            while table[place] and (members[table[place]] != served or ends[table[place]] != node):
                place = (place + 1) % len(table)
            if not table[place]:
                table[place], members[count], ends[count] = count, served, node
                costs[count], loads[count] = math.inf, load + graph.shares[node]
                services[count] = services[row] + graph.services[node]
                count += 1
                if count == most:
                    return paths, count
            if cost < costs[table[place]]:
                own = table[place]
                costs[own], reduced_costs[own], parents[own] = cost, reduced_cost, row
        row += 1
    return paths, count
