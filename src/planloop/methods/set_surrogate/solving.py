"""The default variant's solve of a surrogate."""

from planloop.batching.fleet import Fleet
from planloop.batching.sets import Owners
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.annealing import anneal
from planloop.methods.set_surrogate.assignments import agents_for
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.methods.set_surrogate.surrogate import Surrogate

_ANNEALING_BEFORE_SCIP = 0.1


def minimise(
    surrogate: Surrogate,
    fleet: Fleet,
    start: Owners,
    settings: SetSurrogateSettings,
    deadline: Deadline,
    seed: int,
) -> Owners:
    if settings.solver == "annealing" or not len(surrogate.sets):
        return anneal(surrogate, fleet, start, deadline, seed)
    from planloop.methods.set_surrogate.programme import solve_surrogate

    start = anneal(surrogate, fleet, start, deadline.share(_ANNEALING_BEFORE_SCIP), seed)
    found = solve_surrogate(surrogate, fleet, agents_for(fleet, start), deadline, seed, False)
    return start if found is None else min(found, start, key=surrogate.value)
