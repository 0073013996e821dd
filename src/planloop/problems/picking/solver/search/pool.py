"""The latest priced sets that fit a trolley, in a ring of bounded size."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.batching.sets import Sets
from planloop.optimisation.kernels.compiled import subroutine, without_gil
from planloop.problems.picking.solver.search.pricing import TourPricer, hash_of, price

_MAX_SETS, _MAX_MEMBERS = 2**16, 2**21


class BatchPool(NamedTuple):
    """The batches that are kept for set partitioning, with their prices."""

    needs: Ints
    baskets: int
    members: Ints
    sizes: Ints
    keys: Ints
    prices: Floats
    rows: Ints
    """Where a set is likely to be, by its hash."""
    added: Ints


def new_pool(needs: Ints, baskets: int) -> BatchPool:
    """An empty pool for orders that need so many baskets each."""
    width = min(baskets, len(needs))
    count = min(_MAX_SETS, _MAX_MEMBERS // width, 4 << len(needs))
    members, (sizes, keys) = np.empty((count, width), np.int64), np.zeros((2, count), np.int64)
    rows, added = np.zeros(2 * count, np.int64), np.zeros(1, np.int64)
    return BatchPool(needs.copy(), baskets, members, sizes, keys, np.empty(count), rows, added)


def pooled(pool: BatchPool) -> tuple[Sets, Floats]:
    """The pool's distinct sets, and their prices."""
    rows = np.sort(np.unique(pool.keys[: pool.added[0]], return_index=True)[1])
    sizes = pool.sizes[rows]
    members = pool.members[rows][np.arange(pool.members.shape[1]) < sizes[:, None]]
    return Sets(members, np.append(0, np.cumsum(sizes))), pool.prices[rows]


@subroutine
def keep(pool: BatchPool, keys: Ints, orders: Ints, cost: float) -> None:
    """Add a set to the pool, unless it is empty, too large for a trolley or known to be there."""
    key, load = hash_of(keys, orders), 0
    for order in orders:
        load += pool.needs[order]
    slot = key % len(pool.rows)
    if not 0 < load <= pool.baskets or pool.keys[pool.rows[slot]] == key:
        return
    row = pool.rows[slot] = pool.added[0] % len(pool.keys)
    pool.added[0] += 1
    pool.keys[row], pool.sizes[row], pool.prices[row] = key, len(orders), cost
    kept = pool.members[row]
    for count in range(len(orders)):
        at = count
        while at and kept[at - 1] > orders[count]:
            kept[at] = kept[at - 1]
            at -= 1
        kept[at] = orders[count]


@without_gil
def price_and_keep(
    pricer: TourPricer, pool: BatchPool, members: Ints, starts: Ints, prices: Floats
) -> None:
    """Write each set's tour length into `prices`, and add the set to the pool."""
    price(pricer, members, starts, len(prices), prices)
    for index in range(len(prices)):
        keep(pool, pricer.keys, members[starts[index] : starts[index + 1]], prices[index])
