"""The edges that a plan may drive, which are the variables of the exact model."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.routing.exact.bounds import TOLERANCE, DepotDistances, vehicle_shares
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel


@dataclass(frozen=True, eq=False)
class EdgeSet:
    """The edges of a model, with the lower node as tail, or its arcs if `directed`."""

    tails: Ints
    heads: Ints
    costs: Floats
    directed: bool
    nodes: int

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def max_uses(self) -> Floats:
        """How often each edge may be driven: twice at the depot, for a route of one."""
        return np.where((self.tails == 0) & (not self.directed), 2.0, 1.0)

    def subset(self, kept: Flags | Ints) -> Self:
        """The kept edges."""
        return replace(self, tails=self.tails[kept], heads=self.heads[kept], costs=self.costs[kept])

    def along(self, path: list[int]) -> Flags:
        """Flags the edges that a vehicle drives on this path."""
        driven = np.zeros((self.nodes, self.nodes), np.bool_)
        driven[path[:-1], path[1:]] = True
        flags: Flags = (driven if self.directed else driven | driven.T)[self.tails, self.heads]
        return flags

    def cheapest(self, count: int) -> Flags:
        """Flags each node's cheapest edges onward, and their reverses."""
        costs = np.full((self.nodes, self.nodes), math.inf)
        costs[self.tails, self.heads] = self.costs
        if not self.directed:
            costs[self.heads, self.tails] = self.costs
        near, rank = np.zeros(costs.shape, np.bool_), min(count, self.nodes) - 1
        np.put_along_axis(near, np.argpartition(costs, rank)[:, : rank + 1], True, axis=1)
        flags: Flags = (near | near.T)[self.tails, self.heads]
        return flags

    def decode(self, values: Floats) -> tuple[Routes, Routes]:
        """The routes of an integral solution with the right degrees, and its subtours."""
        onward: list[list[int]] = [[] for _ in range(self.nodes)]
        for edge in np.flatnonzero(values > 0.5):
            tail, head = int(self.tails[edge]), int(self.heads[edge])
            for _ in range(round(values[edge])):
                onward[tail].append(head)
                if not self.directed:
                    onward[head].append(tail)
        routes, subtours = [], []
        for start in range(self.nodes):
            while onward[start]:
                tour = self._follow(onward, start)
                if start:
                    subtours.append(tour)
                else:
                    routes.append(tour[1:])
        return routes, subtours

    def _follow(self, onward: list[list[int]], start: int) -> list[int]:
        tour = [start]
        while onward[tour[-1]]:
            node = onward[tour[-1]].pop()
            if not self.directed:
                onward[node].remove(tour[-1])
            if node == start:
                break
            tour.append(node)
        return tour


def usable_edges(model: RoutingModel, depot: DepotDistances, cutoff: float) -> EdgeSet:
    """All edges but those that are barred, break a limit at once, or cost more than a known plan.

    `depot` has the quickest ways, in the model's `times`.
    """
    distances = np.asarray(model.distances, np.float64)
    by_leg = (distances, model.travel_times, model.barred)
    directed = any(each is not None and not np.array_equal(each, each.T) for each in by_leg)
    chain, fixed = _chains(model)
    loads = np.bincount(chain, vehicle_shares(model))[chain]
    usable = (loads[:, None] + loads <= 1) & (chain[:, None] != chain)
    full = (fixed.sum(axis=1) >= 2) & (chain > 0)
    usable[full] = usable[:, full] = False
    usable |= fixed
    if model.barred is not None:
        usable &= ~model.barred
    if model.max_duration < math.inf:
        service = np.where(chain > 0, model.service_times, 0)
        shortest = (depot.out + service)[:, None] + model.times + (depot.back + service)
        usable &= shortest <= model.max_duration * (1 + TOLERANCE)
    usable &= (distances <= cutoff * (1 + TOLERANCE)) & (distances < math.inf)
    tails, heads = np.nonzero(usable if directed else np.triu(usable))
    return EdgeSet(tails.copy(), heads.copy(), distances[tails, heads], directed, len(distances))


def _chains(model: RoutingModel) -> tuple[Ints, Flags]:
    """A label that customers share if fixed edges join them, and those edges as a matrix."""
    chain = np.arange(len(model.demands))
    fixed = np.zeros((len(chain), len(chain)), np.bool_)
    for one, other in model.fixed_edges:
        fixed[one, other] = fixed[other, one] = True
        if one and other:
            chain[chain == chain[one]] = chain[other]
    return chain, fixed
