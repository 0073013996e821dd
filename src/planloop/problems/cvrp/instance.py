"""One day's deliveries."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.problems.cvrp.distances import Distances, Nodes

CustomerId: TypeAlias = int | str
"""An integer on a VRPLIB base (node id - 1); otherwise the user's own id."""

MAX_CUSTOMERS = 20_000
MAX_VALUE = 1e15
"""The largest number in an instance. Floats hold whole numbers exactly up to about here."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Arrays are by node: node 0 is the depot, and node i is `customers[i - 1]`."""

    name: str
    customers: tuple[CustomerId, ...]
    demands: NDArray[np.float64]
    capacity: float
    distances: Distances
    service_times: NDArray[np.float64]
    coordinates: NDArray[np.float64] | None = None
    """East then north, for drawing and features. Costs come from `distances` alone."""
    max_duration: float = math.inf
    """The limit on a route's distance plus its service times."""
    vehicles: int | None = None
    """The most routes allowed, or None for a free fleet."""
    depot: CustomerId | None = None
    """The depot's id, where it has one. It is an integer exactly on a VRPLIB base."""
    geographic: bool = False
    """Whether `coordinates` are longitude and latitude."""
    listed: "Instance | None" = None
    """The file in full, where customers without demand were skipped: they may order later."""

    @cached_property
    def node_of(self) -> dict[CustomerId, int]:
        return {customer: node for node, customer in enumerate(self.customers, start=1)}

    @property
    def numbered(self) -> bool:
        """Whether customers are numbered as in a `.sol` file."""
        return isinstance(self.depot, int)

    def subset(self, nodes: Nodes) -> Self:
        """The instance on these nodes, of which the first must be the depot."""
        return replace(
            self,
            customers=tuple(self.customers[node - 1] for node in nodes[1:].tolist()),
            demands=self.demands[nodes],
            distances=self.distances.subset(nodes),
            service_times=self.service_times[nodes],
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
            listed=None,
        )
