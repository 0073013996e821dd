"""The default variant's solve with a trained model, which draws no sample."""

import numpy as np

from planloop.batching.recombine import MOST_TASKS, partition
from planloop.batching.seam import Batching, Lasting
from planloop.batching.sets import Owners
from planloop.core.errors import OutOfScopeError
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.finishing import finish
from planloop.methods.set_surrogate.model import Model
from planloop.methods.set_surrogate.outcome import Outcome
from planloop.methods.set_surrogate.samples import cheapest_of, cost_of
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.methods.set_surrogate.solving import minimise

_LEAST_KNOWN_SHARE = 0.5
# Shares of the time left.
_RECALLING, _ANNEALING, _ANNEALING_BESIDE_MEMORY = 0.3, 0.2, 0.05
_HEAT_BESIDE_MEMORY = 0.5


def solve_daily(
    model: Model, batching: Batching, settings: SetSurrogateSettings, deadline: Deadline, seed: int
) -> Outcome:
    fleet, surrogate = batching.fleet, model.surrogate(batching)
    _require_known(model, batching)
    starts = _recalled(model, batching, deadline.share(_RECALLING))
    annealing = deadline.share(_ANNEALING_BESIDE_MEMORY if len(model.memory.sets) else _ANNEALING)
    starts.append(minimise(surrogate, fleet, fleet.packed(), settings, annealing, seed))
    start = cheapest_of(batching, starts)
    metrics = {"unpolished_cost": cost_of(batching, start)}
    heat = _HEAT_BESIDE_MEMORY if len(starts) > 1 else 1.0
    return Outcome(finish(batching, start, deadline, seed, heat), metrics)


def _require_known(model: Model, batching: Batching) -> None:
    named = batching.regions() if model.regions else {}
    in_regions = (members for name, members in named.items() if name in model.regions)
    known = np.unique(np.concatenate([model.tasks_in(batching), *in_regions]))
    if (share := np.count_nonzero(known >= 0) / batching.fleet.tasks) < _LEAST_KNOWN_SHARE:
        raise OutOfScopeError(
            f"The model knows the places of only {share:.0%} of this period's work."
        )


def _recalled(model: Model, batching: Batching, deadline: Deadline) -> list[Owners]:
    """The best partition into remembered sets that fit today's weights, if there is one."""
    fleet, memory = batching.fleet, model.memory
    if not isinstance(batching, Lasting) or not len(memory.sets) or fleet.tasks > MOST_TASKS:
        return []
    # Without its absent tasks a set costs at most as much, so its price stands in.
    sets = memory.sets.renamed(model.tasks_in(batching))
    loads = sets.incidence(fleet.tasks) @ fleet.weights
    fitting = np.flatnonzero((loads <= fleet.limit) & (sets.sizes > 0))
    chosen = partition(fleet, sets.take(fitting), memory.prices[fitting], deadline)
    if chosen is None:
        return []
    for index in fitting[chosen].tolist():
        batching.offer_tour(memory.tour(index))
    return [sets.take(fitting[chosen]).owners(fleet.tasks)]
