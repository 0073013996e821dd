"""The default variant's solve with a trained model, which draws no sample."""

from itertools import pairwise

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.errors import OutOfScopeError
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.model import Model
from planloop.methods.set_surrogate.regression.solving import MAX_ANNEALED, minimise
from planloop.methods.set_surrogate.result import SurrogateResult
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.optimisation.batching.finishing import POLISHING, cheapest_of, cost_of, finish
from planloop.optimisation.batching.protocol import Batching, RecurringTasks
from planloop.optimisation.batching.recombine import MAX_TASKS, promising
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.kernels.budget import split

_MAX_PLANS, _MAX_OFFERED = 7, 300

_MIN_KNOWN_SHARE = 0.5
# Shares of the time left.
_RECALLING, _ANNEALING, _FILLING, _RACING = 0.1, 0.06, 0.3, 0.55
_HEAT_OF_MEMORY, _HEATS_OF_A_START = 0.3, (0.7, 0.3)


def solve_daily(
    model: Model, batching: Batching, settings: SetSurrogateSettings, deadline: Deadline, seed: int
) -> SurrogateResult:
    """The best assignment found from the surrogate's minimum and from past plans."""
    _require_known(model, batching)
    recalled = recall(model, batching, deadline.share(_RECALLING))
    surrogate = model.surrogate(batching)
    surrogate.guide(batching)
    solving = deadline.share(_FILLING if surrogate.tasks > MAX_ANNEALED else _ANNEALING)
    start = minimise(surrogate, batching.fleet, None, settings, solving, seed)
    metrics = {"unpolished_cost": cost_of(batching, start)}
    if not recalled:
        return SurrogateResult(finish(batching, start, deadline, seed, _HEATS_OF_A_START), metrics)
    # Which start leads to the best plan shows only after some search.
    starts = [*recalled, start]
    shares = split(deadline.share(_RACING), [1] * len(starts))
    found = [
        batching.search(each, share, seed + number, _HEAT_OF_MEMORY)
        for number, (each, share) in enumerate(zip(starts, shares, strict=True))
    ]
    best = cheapest_of(batching, [*found, start])
    return SurrogateResult(
        finish(batching, best, deadline, seed, (_HEAT_OF_MEMORY, POLISHING)), metrics
    )


def _require_known(model: Model, batching: Batching) -> None:
    """By the tasks where those return, and else by the regions that they touch."""
    if isinstance(batching, RecurringTasks):
        share = int(np.count_nonzero(model.tasks_in(batching) >= 0)) / batching.fleet.tasks
    else:
        sizes = {name: len(members) for name, members in batching.regions().items()}
        share = sum(sizes.get(name, 0) for name in model.regions) / max(1, sum(sizes.values()))
    if share < _MIN_KNOWN_SHARE:
        raise OutOfScopeError(
            f"The model knows the places of only {share:.0%} of this period's work."
        )


def recall(model: Model, batching: Batching, deadline: Deadline) -> list[Owners]:
    """The past plans that suit today's weights best, and a mix of remembered sets.

    Each may break limits or leave tasks out.
    """
    fleet, memory = batching.fleet, model.memory
    if not isinstance(batching, RecurringTasks) or not len(memory.sets) or fleet.tasks > MAX_TASKS:
        return []
    sets = memory.sets.renamed(model.tasks_in(batching))
    loads = sets.incidence(fleet.tasks) @ fleet.weights
    total = fleet.weights.sum() or 1.0

    def misplaced(plan: Ints) -> float:
        return float(total - np.minimum(loads[plan], fleet.limit).sum())

    plans = [np.arange(first, end) for first, end in pairwise(memory.plan_starts)]
    plans = sorted(plans, key=misplaced)[:_MAX_PLANS]
    # Without its absent tasks a set costs at most as much, so its price stands in.
    fitting = np.flatnonzero((loads <= fleet.limit) & (sets.sizes > 0))
    ranked = promising(fleet, sets.take(fitting), memory.prices[fitting], deadline)
    useful = fitting[ranked[:_MAX_OFFERED]]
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
