"""Starts for today's search from what a model remembers, with their tours put into the cache."""

from itertools import pairwise

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.model import Model
from planloop.optimisation.batching.protocol import Batching, Lasting
from planloop.optimisation.batching.recombine import MOST_TASKS, promising
from planloop.optimisation.batching.sets import Owners, Sets

_MOST_PLANS, _MOST_OFFERED = 7, 300


def recall(model: Model, batching: Batching, deadline: Deadline) -> list[Owners]:
    """The past plans that suit today's weights best, and a mix of remembered sets.

    Each may break limits or leave tasks out.
    """
    fleet, memory = batching.fleet, model.memory
    if not isinstance(batching, Lasting) or not len(memory.sets) or fleet.tasks > MOST_TASKS:
        return []
    sets = memory.sets.renamed(model.tasks_in(batching))
    loads = sets.incidence(fleet.tasks) @ fleet.weights
    total = fleet.weights.sum() or 1.0

    def misplaced(plan: Ints) -> float:
        return float(total - np.minimum(loads[plan], fleet.limit).sum())

    plans = [np.arange(first, end) for first, end in pairwise(memory.plan_starts)]
    plans = sorted(plans, key=misplaced)[:_MOST_PLANS]
    # Without its absent tasks a set costs at most as much, so its price stands in.
    fitting = np.flatnonzero((loads <= fleet.limit) & (sets.sizes > 0))
    ranked = promising(fleet, sets.take(fitting), memory.prices[fitting], deadline)
    useful = fitting[ranked[:_MOST_OFFERED]]
    for index in np.unique(np.concatenate([useful, *plans])).tolist():
        batching.offer_tour(memory.tour(index))
    starts = [sets.take(plan).owners(fleet.tasks) for plan in plans]
    return [*starts, _disjoint(sets.take(useful), fleet.tasks)] if len(useful) else starts


def _disjoint(sets: Sets, tasks: int) -> Owners:
    owners = np.full(tasks, -1, np.int64)
    for members in sets:
        if (owners[members] < 0).all():
            owners[members] = owners.max() + 1
    return owners
