"""From a surrogate's assignment to a plan, at true prices."""

from planloop.batching.recombine import MOST_TASKS, affordable_sets, recombine
from planloop.batching.seam import Batching
from planloop.batching.sets import Owners
from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.samples import cheapest_of

POLISHING = 0.1
# Shares of the time left.
_SEARCH, _RECOMBINING = 0.85, 0.7
_LEAST_SECONDS_TO_RECOMBINE = 0.5


def finish(
    batching: Batching, start: Owners, deadline: Deadline, seed: int, heat: float = 1.0
) -> Owners:
    """Search from the start, recombine all priced sets, and polish."""
    if batching.fleet.tasks > MOST_TASKS or deadline.remaining < _LEAST_SECONDS_TO_RECOMBINE:
        return cheapest_of(batching, [batching.search(start, deadline, seed, heat), start])
    most = affordable_sets(deadline)
    found = batching.search(start, deadline.share(_SEARCH), seed, heat)
    best = cheapest_of(batching, [found, start])
    best = recombine(batching, best, deadline.share(_RECOMBINING), most)
    return cheapest_of(batching, [batching.search(best, deadline, seed + 1, POLISHING), best])
