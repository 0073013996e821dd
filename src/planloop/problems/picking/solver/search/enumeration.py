"""The proven best batching of a few orders, by a dynamic programme over their subsets."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets, renumbered
from planloop.optimisation.kernels.compiled import kernel

MAX_ORDERS = 20
_AT_ONCE = 512


def best_batching(batching: Batching, deadline: Deadline) -> tuple[Owners, float] | None:
    """The batching and its cost, or None where time runs out."""
    fleet = batching.fleet
    count, bits = 1 << fleet.tasks, np.arange(fleet.tasks)
    prices, least, firsts = np.full(count, np.inf), np.zeros(count), np.zeros(count, np.int64)
    for begin in range(1, count, _AT_ONCE):
        if not deadline.remaining:
            return None
        subsets = np.arange(begin, min(begin + _AT_ONCE, count))
        held = subsets[:, None] >> bits & 1
        fits = held @ fleet.weights <= fleet.limit
        starts = np.append(0, np.cumsum(held[fits].sum(axis=1)))
        prices[subsets[fits]] = batching.price(Sets(np.nonzero(held[fits])[1], starts))
        # The first order's batch is split off first, so no other subset with it is needed.
        _split(subsets[(subsets % 2 == 0) | (subsets == count - 1)], prices, least, firsts)
    owners, left = np.zeros(fleet.tasks, np.int64), count - 1
    while left:
        owners[firsts[left] >> bits & 1 == 1] = left
        left ^= int(firsts[left])
    return renumbered(owners), float(least[-1])


@kernel
def _split(subsets: Ints, prices: Floats, least: Floats, firsts: Ints) -> None:
    """Find each subset's least cost, and in it the batch of its first order."""
    for subset in subsets:
        first = subset & -subset
        others = companions = subset ^ first
        best, batch = prices[first] + least[others], first
        while companions:
            cost = prices[first | companions] + least[others ^ companions]
            if cost < best:
                best, batch = cost, first | companions
            companions = (companions - 1) & others
        least[subset], firsts[subset] = best, batch
