"""The default variant's solve of a surrogate."""

from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.regression.annealing import anneal
from planloop.methods.set_surrogate.regression.assignments import agents_for
from planloop.methods.set_surrogate.regression.filling import filled
from planloop.methods.set_surrogate.regression.surrogate import Surrogate
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners

_ANNEALING_BEFORE_SCIP, _TERMS_PER_SECOND = 0.1, 50_000
MAX_ANNEALED = 400
"""With more tasks, annealing does not improve on filling in the time that it could have."""


def minimise(
    surrogate: Surrogate,
    fleet: Fleet,
    start: Owners | None,
    settings: SetSurrogateSettings,
    deadline: Deadline,
    seed: int,
) -> Owners:
    """An assignment of low surrogate value, by filling, annealing or SCIP as size allows."""
    if start is None or fleet.tasks > MAX_ANNEALED:
        start = filled(surrogate, fleet, deadline)
    if fleet.tasks > MAX_ANNEALED:
        return start
    if settings.solver == "annealing" or not len(surrogate.sets):
        return anneal(surrogate, fleet, start, deadline, seed)
    from planloop.methods.set_surrogate.regression.programme import solve_surrogate

    start = anneal(surrogate, fleet, start, deadline.share(_ANNEALING_BEFORE_SCIP), seed)
    agents = agents_for(fleet, start)
    # Writing the model down cannot be interrupted.
    terms = agents * (len(surrogate.sets.members) + fleet.tasks**2 / 2)
    if terms > _TERMS_PER_SECOND * deadline.remaining:
        return anneal(surrogate, fleet, start, deadline, seed)
    found = solve_surrogate(surrogate, fleet, agents, deadline, seed, False)
    return start if found is None else min(found, start, key=surrogate.value)
