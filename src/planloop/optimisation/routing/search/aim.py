"""Aim the ruin at the customers whose present edges are the most likely to be wrong."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.optimisation.routing.search.fleet import RouteArrays
from planloop.optimisation.routing.search.network import Indices

Doubt: TypeAlias = Callable[[NDArray[np.intp]], Floats]
"""For each row of two nodes, how unlikely a good plan is to have that edge, from 0 to 1."""

_CENTRES_PER_CUSTOMER = 4
# No customer is ever left alone, so that a wrong belief costs time but cannot bar a plan.
_MIN_DOUBT = 0.1
_FOCUS = 2.5


def aimed_centres(fleet: RouteArrays, doubt: Doubt) -> Indices:
    """Customers, each repeated in proportion to a power of the doubt about its two edges."""
    stops = fleet.stops[:, : fleet.sizes.max() + 1]
    driven = np.arange(stops.shape[1]) <= fleet.sizes[:, None]
    tour = np.append(stops[driven], 0).astype(np.intp)
    doubts = doubt(np.column_stack([tour[:-1], tour[1:]]))
    weights = np.where(tour[1:-1] > 0, _MIN_DOUBT + doubts[:-1] + doubts[1:], 0) ** _FOCUS
    totals = np.cumsum(weights)
    count = _CENTRES_PER_CUSTOMER * (len(fleet.route_of) - 1)
    chosen = np.searchsorted(totals, (np.arange(count) + 0.5) * (totals[-1] / count))
    return np.array(tour[1 + chosen], np.uint32)
