"""The routing problem as the search and the exact solvers take it. Node 0 is the depot."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Routes: TypeAlias = list[list[int]]
"""Each route's nodes in driving order, without the depot."""

ROUNDING = 1e-12
"""The share by which a limit may be passed: sums of decimals differ with the order of adding."""
AVOIDING = "No plan within the limits that avoids the barred legs was found in the time given."

# Enough to outweigh any detour. Far more would drown the other legs in single precision.
_LONGEST_LEGS_PER_BARRED = 100


def to_tour(routes: Routes) -> NDArray[np.intp]:
    """The routes as one walk that starts at the depot and returns to it after each."""
    return np.array([0, *(node for route in routes if route for node in (*route, 0))], np.intp)


def barred_price(costs: NDArray[Any]) -> float:
    """A price for a barred leg that is prohibitive among these costs."""
    return _LONGEST_LEGS_PER_BARRED * (float(max(costs.max(), -costs.min())) or 1.0)


@dataclass(frozen=True, eq=False)
class RoutingModel:
    """A vehicle routing problem with one depot and equal vehicles, as arrays by node."""

    distances: NDArray[np.float64]
    """Row is origin. It need not be symmetric, nor obey the triangle inequality."""
    demands: NDArray[np.float64]
    capacity: float
    service_times: NDArray[np.float64]
    max_duration: float = math.inf
    """The limit on a route's `times` plus its service times."""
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
    barred: NDArray[np.bool_] | None = None
    """The legs that no plan may drive. Their distances and times are finite estimates."""
    travel_times: NDArray[np.float64] | None = None
    """The time of each leg, where it is not the distance. The unit makes them alike in size."""

    @property
    def times(self) -> NDArray[np.float64]:
        """The time that each leg takes."""
        return self.distances if self.travel_times is None else self.travel_times

    def drives_barred(self, routes: Routes) -> bool:
        """Whether any of these routes drives a barred leg."""
        if self.barred is None:
            return False
        tour = to_tour(routes)
        return bool(self.barred[tour[:-1], tour[1:]].any())

    def priced(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        """These costs, with the `barred_price` on each barred leg."""
        return costs if self.barred is None else np.where(self.barred, barred_price(costs), costs)
