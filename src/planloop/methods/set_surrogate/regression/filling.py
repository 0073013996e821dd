"""A quick solve of a surrogate for a free fleet: fill one agent after the other.

With thousands of tasks, annealing has no time to look at each pair even once.
"""

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.regression.surrogate import Surrogate
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners
from planloop.optimisation.kernels.compiled import compiled

_RELIEF = 0.6
"""A task that is dear alone is worth taking early: this share of that cost counts for it."""
_PAIRS_PER_SECOND, _MIN_AT_ONCE = 6e8, 500


def filled(surrogate: Surrogate, fleet: Fleet, deadline: Deadline) -> Owners:
    """A greedy assignment, in which each agent takes the tasks that add the least.

    Where time is short, the tasks are taken in parts. A limited fleet may get a plain start.
    """
    if not len(surrogate.sets):
        return fleet.packed()
    sets = surrogate.sets.incidence(fleet.tasks).astype(np.float32).tocsc()
    prices, weights = surrogate.weights.astype(np.float32), np.asarray(fleet.weights, float)
    at_once = max(_MIN_AT_ONCE, _PAIRS_PER_SECOND * deadline.remaining / fleet.tasks)
    owners = np.full(fleet.tasks, -1, np.int64)
    for part in np.array_split(np.arange(fleet.tasks), int(np.ceil(fleet.tasks / at_once))):
        costs = sets[:, part].toarray(order="C") * prices[:, None]
        owners[part] = owners.max() + 1 + _fill(costs, weights[part], fleet.limit)
    return owners if fleet.allows(owners) else fleet.packed()


@compiled
def _fill(costs: NDArray[np.float32], weights: Floats, limit: float) -> Ints:
    """`costs` has each set's price in the columns of its tasks."""
    alone = costs.sum(axis=0)
    owners, agent = np.full(len(weights), -1, np.int64), 0
    for first in np.argsort(-alone):
        if owners[first] >= 0:
            continue
        scores, is_paid = alone * np.float32(1 - _RELIEF), np.zeros(len(costs), np.bool_)
        task, room = first, limit
        while task >= 0:
            owners[task], room = agent, room - weights[task]
            for at in range(len(costs)):
                if costs[at, task] > 0 and not is_paid[at]:
                    is_paid[at] = True
                    for other in range(len(scores)):
                        scores[other] -= costs[at, other]
            task, least = -1, np.inf
            for other in range(len(scores)):
                if scores[other] < least and owners[other] < 0 and weights[other] <= room:
                    task, least = other, scores[other]
        agent += 1
    return owners
