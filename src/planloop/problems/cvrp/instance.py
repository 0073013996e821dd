"""One day's deliveries."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.problems.cvrp.distances import Distances

CustomerId: TypeAlias = int | str
"""An integer on a VRPLIB base (node id - 1); otherwise the user's own id."""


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

    @cached_property
    def node_of(self) -> dict[CustomerId, int]:
        return {customer: node for node, customer in enumerate(self.customers, start=1)}
