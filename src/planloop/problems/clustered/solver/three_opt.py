"""Shorten a tour by 3-opt moves among near nodes, and by kicks out of a local optimum.

A move is named as by Lin and Kernighan: it cuts t1-t2, t3-t4 and t5-t6, and joins t2-t3, t4-t5
and t6-t1. Places are counted from t2, away from t1. With one-way distances only the move that
turns no stretch round is tried, and against the driving direction, so that t2 drives to t3.
"""

from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.kernels.xorshift import Generator, below, uniform
from planloop.problems.clustered.solver.network import ClusterNetwork
from planloop.problems.clustered.solver.tour import (
    AWAKE,
    SIZE,
    Tour,
    length,
    node_at,
    reverse,
    wrapped,
)

_BREADTH, _MAX_KICK_LENGTH = 5, 30


@inlined
def _turn(
    network: ClusterNetwork, tour: Tour, origin: int, way: int, third: int, gain: float
) -> bool:
    """The moves with t4 before t3: one reversal, or two."""
    distances, t1 = network.distances, node_at(tour, origin - way)
    t4 = node_at(tour, origin + way * (third - 1))
    gain += distances[t4, node_at(tour, origin + way * third)]
    if gain - distances[t4, t1] > network.tolerance:
        reverse(tour, origin, way, 0, third - 1)
        return True
    tried = 0
    for t5 in network.near[t4]:
        left = gain - distances[t4, t5]
        if left <= network.tolerance or tried == _BREADTH:
            break
        if tour.position[t5] < 0:
            continue
        fifth = wrapped(tour, (tour.position[t5] - origin) * way)
        if third - 2 <= fifth <= third:
            continue
        tried += 1
        t6 = node_at(tour, tour.position[t5] + (way if fifth < third else -way))
        if left + distances[t5, t6] - distances[t1, t6] > network.tolerance:
            reverse(tour, origin, way, 0, third - 1)
            reverse(tour, origin, way, 0, third - 2 - fifth if fifth < third else fifth - 1)
            return True
    return False


@inlined
def _shift(
    network: ClusterNetwork, tour: Tour, origin: int, way: int, third: int, gain: float
) -> bool:
    """The moves with t4 after t3: two stretches change places, or each is turned round."""
    distances, t1 = network.distances, node_at(tour, origin - way)
    t4 = node_at(tour, origin + way * (third + 1))
    gain += distances[t4, node_at(tour, origin + way * third)]
    tried = 0
    for t5 in network.near[t4]:
        left = gain - distances[t4, t5]
        if left <= network.tolerance or tried == _BREADTH:
            break
        if tour.position[t5] < 0:
            continue
        fifth = wrapped(tour, (tour.position[t5] - origin) * way)
        if fifth > third:
            continue
        tried += 1
        t6 = node_at(tour, tour.position[t5] + way)
        if fifth < third and left + distances[t6, t5] - distances[t6, t1] > network.tolerance:
            reverse(tour, origin, way, 0, fifth)
            reverse(tour, origin, way, fifth + 1, third)
            reverse(tour, origin, way, 0, third)
            return True
        t6 = node_at(tour, tour.position[t5] - way)
        may_turn = network.symmetric and fifth > 0
        if may_turn and left + distances[t5, t6] - distances[t1, t6] > network.tolerance:
            reverse(tour, origin, way, 0, fifth - 1)
            reverse(tour, origin, way, fifth, third)
            return True
    return False


@inlined
def _improve(network: ClusterNetwork, tour: Tour, t2: int, way: int) -> bool:
    origin, tried = tour.position[t2], 0
    cut = network.distances[t2, node_at(tour, origin - way)]
    for t3 in network.near[t2]:
        gain = cut - network.distances[t2, t3]
        if gain <= network.tolerance or tried == _BREADTH:
            break
        if tour.position[t3] < 0 or t3 == t2:
            continue
        third = wrapped(tour, (tour.position[t3] - origin) * way)
        if network.symmetric and third == 1:
            continue
        tried += 1
        if network.symmetric and _turn(network, tour, origin, way, third, gain):
            return True
        if _shift(network, tour, origin, way, third, gain):
            return True
    return False


@subroutine
def descend(network: ClusterNetwork, tour: Tour) -> float:
    """Make improving moves until no node is awake, and return the tour's length."""
    while tour.counts[AWAKE]:
        tour.counts[AWAKE] -= 1
        node = tour.awake[tour.counts[AWAKE]]
        tour.is_awake[node] = False
        for way in range(-1, 2 if network.symmetric else 0, 2):
            if _improve(network, tour, node, way):
                break
    return length(network, tour.order, tour.counts[SIZE])


@inlined
def _kick(network: ClusterNetwork, tour: Tour, generator: Generator) -> None:
    """A double bridge, which no single move undoes."""
    size = tour.counts[SIZE]
    origin = below(generator, size)
    # No move turns a one-way stretch round, so kicks do.
    if size < 4 or (not network.symmetric and uniform(generator) < 0.3):
        reverse(tour, origin, 1, 0, below(generator, size))
        return
    longest, end = 1 + below(generator, min((size - 1) // 3, _MAX_KICK_LENGTH)), 0
    for _ in range(3):
        first, end = end, end + 1 + below(generator, longest)
        reverse(tour, origin, 1, first, end - 1)
    reverse(tour, origin, 1, 0, end - 1)


@subroutine
def iterate(network: ClusterNetwork, tour: Tour, kicks: int, generator: Generator) -> float:
    """Iterated local search: descend, then kick and descend again. Returns the best length."""
    size, best = tour.counts[SIZE], descend(network, tour)
    for _ in range(kicks):
        for index in range(size):
            tour.saved[index] = tour.order[index]
        _kick(network, tour, generator)
        cost = descend(network, tour)
        if cost <= best:
            best = cost
            continue
        for index in range(size):
            tour.order[index] = tour.saved[index]
            tour.position[tour.saved[index]] = index
    return best
