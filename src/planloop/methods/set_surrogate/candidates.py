"""The default variant's choice of sets."""

import numpy as np

from planloop.core.solving import Deadline
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Sets

MOST_PAIRED_TASKS = 150
_PARTNERS = 5


def likely_pairs(batching: Batching, deadline: Deadline) -> Sets:
    """Each task with those that it is cheapest to add to. All pairs would need far more samples.

    There are none where the prices are too slow to ask for every pair in time.
    """
    tasks = batching.fleet.tasks
    if not 2 < tasks <= MOST_PAIRED_TASKS:
        return Sets.of([])
    every = np.column_stack(np.triu_indices(tasks, 1))
    before = deadline.remaining
    batching.price(Sets(np.arange(2), np.arange(3)))
    if (before - deadline.remaining) / 2 * tasks >= before:
        return Sets.of([])
    alone = batching.price(Sets(np.arange(tasks), np.arange(tasks + 1)))
    if (before - deadline.remaining) / tasks * len(every) >= deadline.remaining:
        return Sets.of([])
    both = batching.price(Sets(every.ravel(), 2 * np.arange(len(every) + 1)))
    apart = np.full((tasks, tasks), np.inf)
    apart[tuple(every.T)] = apart[tuple(every.T[::-1])] = 2 * both - alone[every].sum(axis=1)
    partners = np.argsort(apart, axis=1, kind="stable")[:, : min(_PARTNERS, tasks - 1)].tolist()
    pairs = {(min(one, two), max(one, two)) for one in range(tasks) for two in partners[one]}
    return Sets.of(sorted(pairs))
