"""The best tour known for each set of clusters, in a hash table of bounded size.

Entry 0 is the empty set. Every tour starts with the depot.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, subroutine
from planloop.problems.clustered.solver.network import ClusterNetwork, Stops
from planloop.problems.clustered.solver.tour import SIZE, Tour, append, clear, node_at

MAX_SETS = 2**17
_STOPS_PER_SET = 64


class Cache(NamedTuple):
    """The hash table. `slots` leads from a set's key to its entry, which indexes the rest."""

    slots: NDArray[np.int32]
    """An entry + 1, at or after the slot that its key names."""
    keys: Ints
    costs: Floats
    best_totals: Floats
    """The least cost of an assignment with this set. The worst sets are forgotten first."""
    visits: Ints
    kicks: Ints
    priced: NDArray[np.bool_]
    """Whether the cost is at most that of the tour which the set alone determines."""
    starts: Ints
    stops: Stops
    used: Ints


def new_cache(nodes: int, max_sets: int = MAX_SETS) -> Cache:
    """A cache that holds only the empty set, with room for at least `max_sets`."""
    # Half of it must hold the current assignment, the best one and the next.
    size = 1 << (max(max_sets, 8 * nodes) - 1).bit_length()
    cache = Cache(
        slots=np.zeros(2 * size, np.int32),
        keys=np.zeros(size, np.int64),
        costs=np.zeros(size),
        best_totals=np.zeros(size),
        visits=np.zeros(size, np.int64),
        kicks=np.zeros(size, np.int64),
        priced=np.zeros(size, np.bool_),
        starts=np.zeros(size + 1, np.int64),
        stops=np.zeros(size * _STOPS_PER_SET, np.uint16),
        used=np.ones(1, np.int64),
    )
    cache.slots[0], cache.starts[1], cache.priced[0] = 1, 1, True
    return cache


def make_room(cache: Cache, held: Ints) -> Ints:
    """Forget the worse half, but for the `held` entries. Returns each old entry's new number."""
    used = int(cache.used[0])
    ranked = used - 1 - np.argsort(cache.best_totals[:used][::-1], kind="stable")
    fits = np.diff(cache.starts[: used + 1])[ranked].cumsum() <= len(cache.stops) // 2
    kept = np.zeros(used, np.bool_)
    kept[ranked[fits][: len(cache.keys) // 2]] = kept[held] = kept[0] = True
    compact(cache, np.flatnonzero(kept))
    return np.cumsum(kept, dtype=np.int64) - 1


@inlined
def has_room(network: ClusterNetwork, cache: Cache) -> bool:
    """Whether the sets of one more assignment fit."""
    used, nodes = cache.used[0], len(network.cluster_of)
    return bool(
        used + nodes < len(cache.keys) and cache.starts[used] + 2 * nodes < len(cache.stops)
    )


@inlined
def _slot(cache: Cache, key: int) -> int:
    mask = len(cache.slots) - 1
    slot = key & mask
    while cache.slots[slot] and cache.keys[cache.slots[slot] - 1] != key:
        slot = (slot + 1) & mask
    return slot


@inlined
def find(cache: Cache, key: int) -> int:
    """The set's entry, or -1."""
    return int(cache.slots[_slot(cache, key)]) - 1


@subroutine
def store_tour(cache: Cache, tour: Tour, key: int, cost: float) -> int:
    """Keep the tour unless a shorter one is known, and return the set's entry."""
    entry = find(cache, key)
    if entry < 0:
        entry = cache.used[0]
        cache.used[0] += 1
        cache.slots[_slot(cache, key)], cache.keys[entry] = entry + 1, key
        cache.costs[entry] = cache.best_totals[entry] = np.inf
        cache.visits[entry], cache.kicks[entry], cache.priced[entry] = 0, 0, False
        cache.starts[entry + 1] = cache.starts[entry] + tour.counts[SIZE]
    if cost <= cache.costs[entry]:
        cache.costs[entry] = cost
        for index in range(tour.counts[SIZE]):
            cache.stops[cache.starts[entry] + index] = node_at(tour, tour.position[0] + index)
    return entry


@inlined
def load_tour(cache: Cache, tour: Tour, entry: int) -> None:
    """Make `tour` the cached tour of this entry."""
    clear(tour)
    for index in range(cache.starts[entry], cache.starts[entry + 1]):
        append(tour, cache.stops[index])


@compiled
def compact(cache: Cache, kept: Ints) -> None:
    """Keep only these entries, and number them afresh in this order, which must be rising."""
    cache.slots[:] = 0
    for new, old in enumerate(kept):
        first, size = cache.starts[old], cache.starts[old + 1] - cache.starts[old]
        for index in range(size):
            cache.stops[cache.starts[new] + index] = cache.stops[first + index]
        cache.starts[new + 1] = cache.starts[new] + size
        cache.keys[new], cache.costs[new] = cache.keys[old], cache.costs[old]
        cache.best_totals[new], cache.priced[new] = cache.best_totals[old], cache.priced[old]
        cache.visits[new], cache.kicks[new] = cache.visits[old], cache.kicks[old]
        cache.slots[_slot(cache, cache.keys[new])] = new + 1
    cache.used[0] = len(kept)
