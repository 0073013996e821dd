"""Lower bounds that need no LP, and so serve at any size. Distances must not be negative."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.model.arrays import RoutingModel

TOLERANCE = 9e-10
"""The share by which rounding may take a route over a limit: just less than a check allows."""


@dataclass(frozen=True, eq=False)
class DepotDistances:
    """Lower bounds on the way from the depot to each node and back, by any path."""

    out: Floats
    back: Floats


def vehicle_shares(model: RoutingModel) -> Floats:
    """Each node's demand as a share of what one vehicle can take."""
    shares: Floats = model.demands / (model.capacity * (1 + TOLERANCE))
    shares[0] = 0
    return shares


def shift_shares(model: RoutingModel) -> Floats:
    """The least share of a route's time that each customer takes: service, and driving on."""
    onward = np.where(np.eye(len(model.demands), dtype=np.bool_), math.inf, model.times)
    nearest = onward.min(axis=1)
    shift = model.max_duration * (1 + TOLERANCE) - nearest[0]
    shares: Floats = (
        (model.service_times + nearest) / shift if shift > 0 else np.zeros(len(nearest))
    )
    shares[0] = 0
    return shares


def resources(model: RoutingModel) -> Floats:
    """A row for each thing that a route has just one unit of, with every node's share of it."""
    timed = [shift_shares(model)] if model.max_duration < math.inf else []
    return np.array([vehicle_shares(model), *timed])


def least_routes(model: RoutingModel) -> int:
    """The fewest routes that can carry the total demand."""
    return max(1, math.ceil(vehicle_shares(model).sum()))


def depot_distances(model: RoutingModel, deadline: Deadline) -> DepotDistances:
    """The shortest paths from and to the depot, or lower bounds if time runs out."""
    if model.symmetric:
        out = _shortest_paths(model.distances, deadline)
        return DepotDistances(out, out)
    out = _shortest_paths(model.distances, deadline.share(0.5))
    return DepotDistances(out, _shortest_paths(model.distances.T, deadline))


def orders_by_time(model: RoutingModel) -> bool:
    """Whether a longer order of the same stops may keep the limit that the shortest breaks."""
    return model.travel_times is not None and model.max_duration < math.inf


def radial_bound(model: RoutingModel, depot: DepotDistances) -> float:
    """A lower bound from the trips to the farthest customers. It is strong for short routes.

    A route is at least as long as the round trip to its farthest customer. The customers beyond any
    radius fill some number of vehicles, and all of those must go there.
    """
    trips = (depot.out + depot.back)[1:]
    farthest_first = np.argsort(-trips)
    vehicles = np.maximum(1, np.ceil(np.cumsum(vehicle_shares(model)[1:][farthest_first])))
    return float(np.diff(vehicles, prepend=0) @ trips[farthest_first])


def neighbour_bound(model: RoutingModel, deadline: Deadline) -> float:
    """A lower bound from each node's shortest arc onward. It is strong for long routes."""
    total = float(np.sort(model.distances[0, 1:])[: least_routes(model)].sum())
    for node in range(1, len(model.demands)):
        if not deadline.remaining:
            break
        row = model.distances[node]
        total += min(row[:node].min(), row[node + 1 :].min(initial=math.inf))
    return float(total)


def _shortest_paths(distances: NDArray[Any], deadline: Deadline) -> Floats:
    """Dijkstra's algorithm. If time runs out, the nodes left lie at least as far as it got."""
    lengths: Floats = distances[0].astype(np.float64)
    lengths[0] = 0
    settled = np.zeros(len(lengths))
    settled[0] = math.inf
    for _ in range(len(lengths) - 1):
        node = (lengths + settled).argmin()
        if not deadline.remaining:
            np.minimum(lengths, lengths[node], out=lengths)
            break
        settled[node] = math.inf
        np.minimum(lengths, lengths[node] + distances[node], out=lengths)
    return lengths
