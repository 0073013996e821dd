"""Turn fixed edges into a smaller model without any, in which each chain is one stop."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import NoPlanError
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.search.network import Indices
from planloop.optimisation.routing.search.segments import along, visits


@dataclass(frozen=True, eq=False)
class Contraction:
    """A model in which each chain of fixed edges is one stop.

    A chain has a node for each direction, and a plan visits one of these twins.
    """

    model: RoutingModel
    costs: Floats
    """Prohibitive where an edge is barred, or would part a chain from its fixed depot."""
    twins: Indices
    paths: Routes
    """The customers that each node stands for."""
    prohibitive: float

    def stop_bits(self) -> tuple[Ints, Ints]:
        """Each node's bit, which twins share, and a node for each bit, the heaviest first."""
        firsts = np.flatnonzero(self.twins >= np.arange(len(self.twins)))[1:]
        firsts = firsts[np.argsort(-self.model.demands[firsts], kind="stable")]
        bits = np.zeros(len(self.twins), np.int64)
        bits[firsts] = bits[self.twins[firsts]] = 1 << np.arange(len(firsts))
        return bits, firsts

    def shrink(self, routes: Routes) -> Routes:
        """The routes in contracted nodes, each chain where they first reach one of its ends."""
        entered_at: dict[int, list[int]] = {}
        for node, path in enumerate(self.paths[1:], start=1):
            entered_at.setdefault(path[0], []).append(node)
        placed: set[int] = set()
        shrunk: Routes = []
        for route in routes:
            shrunk.append([])
            for customer in route:
                before = shrunk[-1][-1] if shrunk[-1] else 0
                ways = [node for node in entered_at.get(customer, ()) if node not in placed]
                if not ways:
                    continue
                # A chain that is fixed to the depot ends one route or begins the next.
                node = min(ways, key=lambda way: (self.costs[before, way], self.costs[way, way]))
                if self.costs[before, node] >= self.prohibitive:
                    shrunk.append([])
                shrunk[-1].append(node)
                placed.update((node, int(self.twins[node])))
        return shrunk

    def expand(self, routes: Routes) -> Routes:
        """The routes in the original nodes. Raises `NoPlanError` if they drop a fixed edge."""
        edges = (edge for route in routes for edge in pairwise([0, *route, 0]))
        if any(self.costs[edge] >= self.prohibitive for edge in edges):
            raise NoPlanError("No plan was found that keeps all the fixed edges.")
        return [[customer for node in route for customer in self.paths[node]] for route in routes]


def count_stops(model: RoutingModel) -> int:
    """The number of customers, with each fixed chain counted as one."""
    joints = {frozenset(edge) for edge in model.fixed_edges if 0 not in edge}
    return len(model.demands) - 1 - len(joints)


def contract(model: RoutingModel) -> Contraction:
    """The model with its fixed edges contracted. Raises `NoPlanError` if they form no paths."""
    # A 0 at the end of a chain fixes that end to the depot.
    ways, twins = [[0]], [0]
    for chain in _chains(len(model.demands), model.fixed_edges):
        node = len(ways)
        ways += [chain, chain[::-1]] if len(chain) > 1 else [chain]
        twins += [node + 1, node] if len(chain) > 1 else [node]
    paths = [[0]] + [[node for node in way if node] for way in ways[1:]]

    entries, exits = [path[0] for path in paths], [path[-1] for path in paths]
    between = np.ix_(exits, entries)

    def within(legs: NDArray[Any]) -> Floats:
        return np.array([legs[path[:-1], path[1:]].sum() for path in paths], np.float64)

    distances = model.distances[between].astype(np.float64, copy=False)
    costs = distances + within(model.distances)
    prohibitive = 4 * len(paths) * float(costs.max()) + 1
    opens = [node for node, way in enumerate(ways) if node and way[0] == 0]
    closes = [node for node, way in enumerate(ways) if node and way[-1] == 0]
    costs[1:, opens] = costs[closes, 1:] = prohibitive
    if model.barred is not None:
        costs[model.barred[between] | (within(model.barred) > 0)] = prohibitive
    services = np.array([model.service_times[path].sum() for path in paths])
    shrunk = replace(
        model,
        distances=distances,
        demands=np.array([model.demands[path].sum() for path in paths]),
        service_times=services + within(model.times),
        fixed_edges=(),
        symmetric=False,
        barred=None,
        travel_times=None if model.travel_times is None else model.travel_times[between],
    )
    if model.windows is not None:
        own = visits(model)
        duration, warp, earliest, latest = np.array([along(model, own, path) for path in paths]).T
        # A direction that misses a window gets one that ends before it begins.
        windows = np.column_stack([earliest, latest - warp])
        shrunk = replace(shrunk, service_times=duration, windows=windows)
    return Contraction(shrunk, costs, np.array(twins, np.uint32), paths, prohibitive)


def _chains(nodes: int, edges: Iterable[tuple[int, int]]) -> Routes:
    """Every customer's chain. An edge to the depot that is given twice makes a route of one."""
    links: Routes = [[] for _ in range(nodes)]
    for one, other in edges:
        if 0 in (one, other) or other not in links[one]:
            links[one].append(other)
            links[other].append(one)
    if any(len(linked) > 2 for linked in links[1:]):
        raise NoPlanError("A customer has more than two fixed edges.")
    chains: Routes = []
    seen = {0}
    for first in range(1, nodes):
        if first in seen or sum(map(bool, links[first])) == 2:
            continue
        chain, node = [0] if 0 in links[first] else [], first
        while node:
            chain.append(node)
            seen.add(node)
            node = next((other for other in links[node] if other not in seen), 0)
        last = chain[-1]
        chains.append([*chain, 0] if links[last].count(0) > (last == first) else chain)
    if len(seen) < nodes:
        raise NoPlanError("The fixed edges form a loop that misses the depot.")
    return chains
