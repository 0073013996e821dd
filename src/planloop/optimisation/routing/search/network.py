"""A routing model as the compiled search reads it."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Flags, Floats
from planloop.optimisation.kernels.compiled import compiled, kernel
from planloop.optimisation.routing.model.arrays import ROUNDING, RoutingModel
from planloop.optimisation.routing.search.loaded.load_cache import LoadCache
from planloop.optimisation.routing.search.segments import visits

Costs: TypeAlias = NDArray[np.float32]
"""Single precision, so that twice as much of a matrix stays in the processor's cache."""
Indices: TypeAlias = NDArray[np.uint32]
"""Unsigned, so that compiled code does not test each index for a negative value."""

NEIGHBOURS = 48


class Network(NamedTuple):
    """A routing model as arrays of fixed types, with each node's nearest neighbours."""

    costs: Costs
    """What the search minimises: its own copy of the distances, less any discounts."""
    times: Floats
    """Each leg's, in double precision, for the windows and the limit on a route's duration."""
    demands: Floats
    service_times: Floats
    capacity: float
    max_duration: float
    symmetric: bool
    neighbours: Indices
    """Each node's closest customers, nearest first. A customer is its own first."""
    twins: Indices
    """The node that drives the same fixed chain backwards, or the node itself."""
    windowed: bool
    visits: Floats
    """With windows, each node's `Segment`."""
    partners: Indices
    """Each node's next partner in a ring of those that share a route. Empty without any."""
    barred: Flags
    """The legs that the best plan may not drive. Empty without any."""
    load_cache: LoadCache | None = None


def build_network(
    model: RoutingModel, costs: Floats | None = None, twins: Indices | None = None
) -> Network:
    """The network of a model. `costs`, if given, are minimised in place of the distances."""
    own = (model.distances if costs is None else costs).astype(np.float32, order="C")
    barred = np.zeros((0, 0), np.bool_) if model.barred is None else model.barred
    # An empty route drives from the depot to the depot.
    own[0, 0] = 0
    nodes = len(own)
    neighbours = np.zeros((nodes, min(NEIGHBOURS, nodes - 1)), np.uint32)
    _find_neighbours(own, neighbours)
    return Network(
        costs=own,
        times=np.ascontiguousarray(model.times, np.float64),
        demands=np.array(model.demands, np.float64),
        service_times=np.array(model.service_times, np.float64),
        capacity=float(model.capacity) * (1 + ROUNDING),
        max_duration=float(model.max_duration) * (1 + ROUNDING),
        symmetric=(model.symmetric or np.array_equal(own, own.T))
        and np.array_equal(barred, barred.T),
        neighbours=neighbours,
        twins=np.arange(nodes, dtype=np.uint32) if twins is None else twins,
        windowed=model.windows is not None,
        visits=visits(model),
        partners=_partners(model),
        barred=np.ascontiguousarray(barred),
    )


def typical_edge(network: Network, distances: Floats) -> float:
    """The distance between close customers, which sets the scale of temperatures."""
    close = network.neighbours[1:, 1:6]
    lengths = distances[np.arange(1, len(close) + 1)[:, None], close].astype(np.float64)
    lengths = lengths[lengths > 0]
    if not lengths.size:
        return float(distances[0].mean()) or 1.0
    # A few remote customers must not set the scale.
    return float(np.minimum(lengths, 10 * np.median(lengths)).mean())


def _partners(model: RoutingModel) -> Indices:
    partners = np.arange(len(model.demands) if model.together else 0, dtype=np.uint32)
    for group in model.together:
        partners[list(group)] = np.roll(group, 1)
    return partners


@kernel
def is_timed(network: Network) -> bool:
    """Whether routes have a limit on their duration."""
    return network.max_duration < math.inf


@compiled
def _find_neighbours(costs: Costs, neighbours: Indices) -> None:
    nodes, count = neighbours.shape
    nearest = np.empty(count)
    for node in range(nodes if count else 0):
        for rank in range(count):
            nearest[rank] = math.inf
        for other in range(1, nodes):
            cost = -math.inf if other == node else costs[node, other]
            if cost >= nearest[count - 1]:
                continue
            rank = count - 1
            while rank > 0 and nearest[rank - 1] > cost:
                nearest[rank] = nearest[rank - 1]
                neighbours[node, rank] = neighbours[node, rank - 1]
                rank -= 1
            nearest[rank] = cost
            neighbours[node, rank] = other
