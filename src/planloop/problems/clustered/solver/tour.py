"""The one tour that is being worked on: a ring of nodes, the depot among them.

A node is awake while its "don't look bit" is off: only then are moves tried from it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.clustered.solver.network import ClusterNetwork, Stops

SIZE, AWAKE = range(2)


class Tour(NamedTuple):
    """A tour's nodes in order, and the stack of those that are awake."""

    order: Stops
    position: Ints
    """Each node's index in `order`, or -1."""
    awake: Stops
    """The nodes at which a move may have become possible."""
    is_awake: NDArray[np.bool_]
    saved: Stops
    counts: Ints


def new_tour(nodes: int) -> Tour:
    """An empty tour with room for this many nodes."""
    order, awake, saved = np.zeros((3, nodes), np.uint16)
    position = np.full(nodes, -1, np.int64)
    return Tour(order, position, awake, np.zeros(nodes, np.bool_), saved, np.zeros(2, np.int64))


@inlined
def wrapped(tour: Tour, index: int) -> int:
    """The index modulo the tour's size, for one that is at most one turn off the ring."""
    size: int = tour.counts[SIZE]
    index += size if index < 0 else 0
    return index - size if index >= size else index


@inlined
def node_at(tour: Tour, index: int) -> int:
    """The node at this index, which may be up to one turn off the ring."""
    node: int = tour.order[wrapped(tour, index)]
    return node


@inlined
def wake(tour: Tour, node: int) -> None:
    """Mark a node as worth trying moves from."""
    if not tour.is_awake[node]:
        tour.is_awake[node] = True
        tour.awake[tour.counts[AWAKE]] = node
        tour.counts[AWAKE] += 1


@inlined
def clear(tour: Tour) -> None:
    """Remove all nodes from the tour."""
    for index in range(tour.counts[SIZE]):
        tour.position[tour.order[index]] = -1
    tour.counts[SIZE] = 0


@inlined
def append(tour: Tour, node: int) -> None:
    """Add a node at the tour's end, without waking it."""
    tour.order[tour.counts[SIZE]], tour.position[node] = node, tour.counts[SIZE]
    tour.counts[SIZE] += 1


@subroutine
def reverse(tour: Tour, origin: int, way: int, first: int, last: int) -> None:
    """Turn a stretch round. Its ends are counted from `origin`, in the direction `way`."""
    left, right = wrapped(tour, origin + way * first), wrapped(tour, origin + way * last)
    wake(tour, node_at(tour, left - way))
    wake(tour, node_at(tour, right + way))
    wake(tour, tour.order[left])
    wake(tour, tour.order[right])
    for _ in range((last - first + 1) // 2):
        one, other = tour.order[left], tour.order[right]
        tour.order[left], tour.order[right] = other, one
        tour.position[other], tour.position[one] = left, right
        left, right = wrapped(tour, left + way), wrapped(tour, right - way)


@inlined
def length(network: ClusterNetwork, stops: Stops, size: int) -> float:
    """The length of the ring through the first `size` stops."""
    total, before = 0.0, stops[size - 1]
    for index in range(size):
        total += network.distances[before, stops[index]]
        before = stops[index]
    return total


@inlined
def cheapest_gap(network: ClusterNetwork, stops: Stops, size: int, node: int) -> tuple[float, int]:
    """The least detour to a node, and the index that the node would then have."""
    distances, least, best, after = network.distances, np.inf, size, stops[0]
    for index in range(size, 0, -1):
        before = stops[index - 1]
        detour = distances[before, node] + distances[node, after] - distances[before, after]
        if detour < least:
            least, best = detour, index
        after = before
    return least, best


@subroutine
def insert(network: ClusterNetwork, tour: Tour, node: int) -> None:
    """Add a node where its detour is least, and wake it and its neighbours."""
    size = tour.counts[SIZE]
    gap = cheapest_gap(network, tour.order, size, node)[1]
    for index in range(size, gap, -1):
        tour.order[index] = tour.order[index - 1]
        tour.position[tour.order[index]] = index
    tour.order[gap], tour.position[node] = node, gap
    tour.counts[SIZE] += 1
    wake(tour, node_at(tour, gap - 1))
    wake(tour, node_at(tour, gap + 1))
    wake(tour, node)
