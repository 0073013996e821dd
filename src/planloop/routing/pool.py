"""The routes of good plans that the walks came by."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.kernels.compiled import inlined
from planloop.routing.model import Routes
from planloop.routing.network import Floats, Indices

# Longer routes seldom add up to a new plan.
_MOST_STOPS = 31


class Pool(NamedTuple):
    """A set of customers has one slot, which goes to the route of the better plan."""

    keys: NDArray[np.int64]
    stops: Indices
    """Ended by the depot."""
    costs: Floats
    plan_costs: Floats

    def best(self, count: int) -> Routes:
        slots = np.flatnonzero(self.plan_costs < math.inf)
        slots = slots[np.argsort(self.plan_costs[slots], kind="stable")[:count]]
        return [row[: row.index(0)] for row in self.stops[slots].tolist()]


def new_pool(slots: int) -> Pool:
    stops = np.zeros((slots, _MOST_STOPS + 1), np.uint32)
    return Pool(np.zeros(slots, np.int64), stops, np.zeros(slots), np.full(slots, math.inf))


@inlined
def offer(pool: Pool, key: int, stops: Indices, size: int, cost: float, plan_cost: float) -> None:
    slot = key % len(pool.keys)
    same = pool.keys[slot] == key
    if not 0 < size <= _MOST_STOPS or (not same and pool.plan_costs[slot] <= plan_cost):
        return
    pool.plan_costs[slot] = min(pool.plan_costs[slot], plan_cost)
    if not same or cost < pool.costs[slot]:
        pool.keys[slot], pool.costs[slot] = key, cost
        for position in range(size + 1):
            pool.stops[slot, position] = stops[position + 1]
