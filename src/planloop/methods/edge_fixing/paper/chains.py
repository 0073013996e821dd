"""Turn predicted edges into a smaller routing model: the paper's Algorithms 1 and 2."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.errors import OutOfScopeError
from planloop.optimisation.routing.model.arrays import ROUNDING, Routes, RoutingModel
from planloop.optimisation.routing.search.segments import along, visits

Chain: TypeAlias = list[int]
"""Nodes joined by fixed edges. The depot may be the first, the last, or both."""


@dataclass(frozen=True, eq=False)
class Shrunk:
    """A model in which each chain is its two end customers, joined by one fixed edge.

    With windows, durations or barred legs a chain keeps all its customers, since it is then more
    than a length in each direction.
    """

    model: RoutingModel
    nodes: list[int]
    """The original node of each of the model's nodes."""
    interiors: Mapping[tuple[int, int], list[int]]
    """The customers hidden between two original nodes, for both directions."""

    def shrink_routes(self, routes: Routes) -> Routes:
        """The same plan in the smaller model, for routes that keep every chain together."""
        position = {node: index for index, node in enumerate(self.nodes)}
        return [[position[node] for node in route if node in position] for route in routes]

    def expand_routes(self, routes: Routes) -> Routes:
        """The same plan in the original model, with the hidden customers put back."""
        tours = ([0, *(self.nodes[node] for node in route)] for route in routes)
        return [
            [node for edge in pairwise(tour) for node in (*self.interiors.get(edge, ()), edge[1])]
            for tour in tours
        ]


def fixed_chains(
    model: RoutingModel, reference: Routes, probabilities: Mapping[tuple[int, int], float]
) -> list[Chain]:
    """Fix the reference's edges that are more likely than not, as far as every chain fits.

    `probabilities` may name an edge in either direction. An edge that it omits stays free.
    """

    def likelihood(edge: tuple[int, int]) -> float:
        return probabilities.get(edge, probabilities.get((edge[1], edge[0]), 0.0))

    pending = []
    for route in reference:
        # Out to a lone customer and back is one edge, which does not forbid a second customer.
        tour = [0, *route, 0] if len(route) > 1 else [0, *route]
        cuts = [at for at, edge in enumerate(pairwise(tour), 1) if likelihood(edge) <= 0.5]
        pending += [tour[start:end] for start, end in pairwise([0, *cuts, len(tour)])]
    chains, own = [], visits(model)
    while pending:
        chain = pending.pop()
        if len(chain) < 2:
            continue
        if _fits(model, own, chain):
            chains.append(chain)
        else:
            cut = 1 + int(np.argmin([likelihood(edge) for edge in pairwise(chain)]))
            pending += [chain[:cut], chain[cut:]]
    return chains[::-1]


def shrink(model: RoutingModel, chains: Sequence[Chain]) -> Shrunk:
    """The model with each chain contracted to one fixed edge.

    Raises `OutOfScopeError` where the chains plainly need more vehicles than there are.
    """
    if chains and model.vehicles is not None and _routes_needed(model, chains) > model.vehicles:
        raise OutOfScopeError(f"The fixed edges need more than the {model.vehicles} vehicles.")
    if not chains or any(
        each is not None for each in (model.windows, model.travel_times, model.barred)
    ):
        edges = tuple(edge for chain in chains for edge in pairwise(chain))
        return Shrunk(replace(model, fixed_edges=edges), list(range(len(model.demands))), {})
    paths = [path for chain in chains if len(path := _customers(chain)) > 1]
    hidden = {node for path in paths for node in path[1:-1]}
    nodes = [node for node in range(len(model.demands)) if node not in hidden]
    position = {node: index for index, node in enumerate(nodes)}
    distances = model.distances[np.ix_(nodes, nodes)]
    demands, service_times = model.demands[nodes], model.service_times[nodes]
    fixed = [(0, position[end]) for chain in chains for end in _depot_neighbours(chain)]
    interiors = {}
    for path in paths:
        first, last, interior = position[path[0]], position[path[-1]], path[1:-1]
        distances[first, last] = _length(model.distances, path)
        distances[last, first] = _length(model.distances, path[::-1])
        demands[first] += model.demands[interior].sum()
        service_times[first] += model.service_times[interior].sum()
        fixed.append((first, last))
        interiors[path[0], path[-1]], interiors[path[-1], path[0]] = interior, interior[::-1]
    smaller = replace(
        model,
        distances=distances,
        demands=demands,
        service_times=service_times,
        fixed_edges=tuple(fixed),
    )
    return Shrunk(smaller, nodes, interiors)


def _fits(model: RoutingModel, own_stretches: Floats, chain: Chain) -> bool:
    """Whether a vehicle could serve this chain alone, in at least one direction."""
    path = _customers(chain)
    if model.demands[path].sum() > model.capacity * (1 + ROUNDING):
        return False
    tour, longest = [0, *path, 0], model.max_duration * (1 + ROUNDING)
    if model.barred is not None and all(
        model.barred[way[:-1], way[1:]].any() for way in (chain, chain[::-1])
    ):
        return False
    if model.windows is not None:
        ways = (along(model, own_stretches, way) for way in (tour, tour[::-1]))
        return any(way.warp == 0 and way.duration <= longest for way in ways)
    if longest == math.inf:
        return True
    driving = min(_length(model.times, tour), _length(model.times, tour[::-1]))
    return bool(driving + model.service_times[path].sum() <= longest)


def _routes_needed(model: RoutingModel, chains: Sequence[Chain]) -> int:
    """A lower bound: the finished routes, and what the other loads and depot edges require."""
    finished = [chain for chain in chains if chain[0] == chain[-1]]
    left = np.ones(len(model.demands), np.bool_)
    left[[0, *(node for chain in finished for node in chain)]] = False
    by_load = math.ceil(model.demands[left].sum() / model.capacity - 1e-9)
    by_depot_edges = math.ceil(sum(chain.count(0) == 1 for chain in chains) / 2)
    return len(finished) + max(by_load, by_depot_edges, int(left.any()))


def _customers(chain: Chain) -> list[int]:
    return [node for node in chain if node]


def _depot_neighbours(chain: Chain) -> list[int]:
    return [inner for end, inner in (chain[:2], chain[:-3:-1]) if end == 0]


def _length(legs: Floats, path: list[int]) -> float:
    # An exactly rounded sum is the same in both directions, so a symmetric model stays so.
    return math.fsum(legs[path[:-1], path[1:]].tolist())
