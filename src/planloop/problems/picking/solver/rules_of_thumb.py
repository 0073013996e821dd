"""The batchings that warehouses use without an optimiser, to compare with."""

import numpy as np

from planloop.core.arrays import Ints
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets, renumbered

_MAX_AT_ONCE = 5000
"""Savings are worked out for every pair, so a longer day is cut into waves."""
_PAIRS_AT_ONCE = 20_000


def first_come_first_served(batching: Batching) -> Owners:
    """Take the orders as they come, and start a new trolley when the next does not fit."""
    fleet = batching.fleet
    owners, batch, load = np.zeros(fleet.tasks, np.int64), 0, 0.0
    for order, weight in enumerate(fleet.weights.tolist()):
        if load + weight > fleet.limit:
            batch, load = batch + 1, 0.0
        owners[order], load = batch, load + weight
    return owners


def savings(batching: Batching) -> Owners:
    """Clarke and Wright's rule: join the batches of the two orders that save most by one tour."""
    fleet = batching.fleet
    owners, loads = np.arange(fleet.tasks), fleet.weights.copy()
    for wave in np.array_split(np.arange(fleet.tasks), -(-fleet.tasks // _MAX_AT_ONCE)):
        ranked = _ranked_pairs(batching, wave)
        for first in range(0, len(ranked), _PAIRS_AT_ONCE):
            pairs = wave[np.array(np.divmod(ranked[first : first + _PAIRS_AT_ONCE], len(wave)))]
            for one, other in pairs.T[loads[owners[pairs]].sum(axis=0) <= fleet.limit].tolist():
                kept, joining = owners[one], owners[other]
                if kept != joining and loads[kept] + loads[joining] <= fleet.limit:
                    owners[owners == joining] = kept
                    loads[kept] += loads[joining]
    return renumbered(owners)


def _ranked_pairs(batching: Batching, orders: Ints) -> Ints:
    """Cells of a square matrix of the orders, the largest saving first."""
    count = len(orders)
    alone = batching.price(Sets(orders, np.arange(count + 1)))
    cells, losses = [np.empty(0, np.int32)], [np.empty(0, np.float32)]
    for one in range(count - 1):
        others = np.arange(one + 1, count)
        members = orders[np.column_stack([np.full_like(others, one), others]).ravel()]
        together = batching.price(Sets(members, 2 * np.arange(len(others) + 1)))
        cells.append((one * count + others).astype(np.int32))
        losses.append((together - alone[one] - alone[others]).astype(np.float32))
    ranks = np.argsort(np.concatenate(losses), kind="stable")
    return np.concatenate(cells)[ranks].astype(np.int64)
