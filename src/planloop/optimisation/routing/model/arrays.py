"""The routing problem as the search and the exact solvers take it. Node 0 is the depot."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Routes: TypeAlias = list[list[int]]
"""Each route's nodes in driving order, without the depot."""

ROUNDING = 1e-12
"""The share by which a limit may be passed: sums of decimals differ with the order of adding."""


def to_tour(routes: Routes) -> NDArray[np.intp]:
    """The routes as one walk that starts at the depot and returns to it after each."""
    return np.array([0, *(node for route in routes if route for node in (*route, 0))], np.intp)


@dataclass(frozen=True, eq=False)
class RoutingModel:
    """A vehicle routing problem with one depot and equal vehicles, as arrays by node."""

    distances: NDArray[np.float64]
    """Row is origin. It need not be symmetric, nor obey the triangle inequality."""
    demands: NDArray[np.float64]
    capacity: float
    service_times: NDArray[np.float64]
    max_duration: float = math.inf
    """The limit on a route's distance plus its service times."""
    vehicles: int | None = None
    """The most routes allowed, or None for a free fleet."""
    fixed_edges: tuple[tuple[int, int], ...] = ()
    """Pairs of nodes that must be neighbours, in either direction. One may be the depot."""
    symmetric: bool = False
    """True promises symmetric distances, which spares the search a pass over the matrix."""
    windows: NDArray[np.float64] | None = None
    """Each node's earliest and latest start of service, the depot's being its opening hours.

    Time is in units of distance, and a latest start may be infinite. A vehicle may wait, and may
    leave the depot late. With windows, `max_duration` also counts the waiting that it cannot avoid.
    """
    together: tuple[tuple[int, ...], ...] = ()
    """Disjoint groups of customers that must each share a route. Only `Annealer` keeps them."""
