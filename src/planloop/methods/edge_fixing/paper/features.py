"""The edges of the reference plan, and the features that Morabit et al. give them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from planloop.core.solving import Plan
from planloop.optimisation.routing.model.distances import Distances, Nodes
from planloop.optimisation.routing.model.instance import CustomerId, Instance

FEATURES = (
    *("x_i", "y_i", "x_j", "y_j", "rank_of_j_from_i", "rank_of_i_from_j"),
    *("old_demand_i", "old_demand_j", "new_demand_i", "new_demand_j"),
    *("cost", "depot_distance_i", "depot_distance_j", "at_depot", "demand_changed"),
)

_BLOCK_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class ReferenceEdges:
    """A row per edge, with what the base instance settles once for all periods.

    That includes the neighbour ranks, which would take quadratic time on every day.
    """

    customers: tuple[CustomerId, ...]
    ends: Nodes
    """The base's nodes i and j, with i < j."""
    places: NDArray[np.float64]
    """The coordinates of i and j, all zero where the base has none, and the two ranks."""
    old_demands: NDArray[np.float64]

    @classmethod
    def of(cls, base: Instance, reference: Plan) -> Self:
        """The edges of the base's reference plan."""
        ends = np.array(sorted(_edges(base, reference)), np.intp).reshape(-1, 2)
        i, j = ends.T
        points = np.zeros((len(base.demands), 2)) if base.coordinates is None else base.coordinates
        ranks = [_ranks(base.distances, i, j), _ranks(base.distances, j, i)]
        places = np.column_stack([points[i], points[j], *ranks])
        return cls(base.customers, ends, places, base.demands[ends])

    def on(self, instance: Instance) -> tuple[Nodes, NDArray[np.float64]]:
        """The edges whose ends are both present, as this instance's nodes, and their features."""
        nodes = np.array([0, *(instance.node_of.get(c, -1) for c in self.customers)], np.intp)
        present = (nodes[self.ends] >= 0).all(axis=1)
        ends = nodes[self.ends[present]]
        old, new = self.old_demands[present], instance.demands[ends]
        columns = [
            self.places[present],
            old,
            new,
            _both_ways(instance.distances, ends[:, 0], ends[:, 1]),
            _both_ways(instance.distances, np.zeros_like(ends), ends),
            ends[:, 0] == 0,
            (old != new).any(axis=1),
        ]
        return ends, np.column_stack(columns)


def used_in(instance: Instance, plan: Plan, ends: Nodes) -> NDArray[np.bool_]:
    """Which of these edges the plan drives, in either direction."""
    driven = _edges(instance, plan)
    return np.array([(min(edge), max(edge)) in driven for edge in ends.tolist()], np.bool_)


def _edges(instance: Instance, plan: Plan) -> set[tuple[int, int]]:
    tours = ([0, *(instance.node_of[c] for c in route), 0] for route in plan["routes"] if route)
    return {(min(edge), max(edge)) for tour in tours for edge in pairwise(tour)}


def _both_ways(distances: Distances, i: Nodes, j: Nodes) -> NDArray[np.float64]:
    """The mean of the two directions, since a fixed edge may be driven in either."""
    return np.where(i == j, 0.0, (distances.between(i, j) + distances.between(j, i)) / 2)


def _ranks(distances: Distances, origins: Nodes, targets: Nodes) -> NDArray[np.float64]:
    """1 where the target is its origin's nearest node, 2 for the second nearest, and so on."""
    nodes = np.arange(len(distances))
    ranks = np.empty(len(origins))
    step = max(1, _BLOCK_CELLS // len(nodes))
    for first in range(0, len(origins), step):
        origin, target = origins[first : first + step, None], targets[first : first + step, None]
        nearer = distances.between(origin, nodes) < distances.between(origin, target)
        ranks[first : first + step] = 1 + (nearer & (nodes != origin)).sum(axis=1)
    return ranks
