"""Improve an assignment by search and set partitioning, at the true cost of each set."""

from collections.abc import Sequence

from planloop.core.solving import Deadline
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.recombine import MAX_TASKS, affordable_sets, recombine
from planloop.optimisation.batching.sets import Owners, Sets

POLISHING = 0.1
# Shares of the time left.
_SEARCH, _RECOMBINING = 0.8, 0.65
_MIN_SECONDS_TO_RECOMBINE = 0.5


def finish(
    batching: Batching,
    start: Owners | None,
    deadline: Deadline,
    seed: int,
    heats: tuple[float, float] = (1.0, POLISHING),
) -> Owners:
    """The best assignment from a search, a recombination and a second search.

    The result is never worse than a feasible `start`. `heats` are those of the two searches.
    """
    kept = [start] if start is not None and batching.fleet.allows(start) else []
    if batching.fleet.tasks > MAX_TASKS or deadline.remaining < _MIN_SECONDS_TO_RECOMBINE:
        return cheapest_of(batching, [batching.search(start, deadline, seed, heats[0]), *kept])
    most = affordable_sets(deadline)
    found = batching.search(start, deadline.share(_SEARCH), seed, heats[0])
    best = cheapest_of(batching, [found, *kept])
    best = recombine(batching, best, deadline.share(_RECOMBINING), most)
    return cheapest_of(batching, [batching.search(best, deadline, seed + 1, heats[1]), best])


def cost_of(batching: Batching, owners: Owners) -> float:
    """The total cost of the sets that the agents hold."""
    return float(batching.price(Sets.held(owners)).sum())


def cheapest_of(batching: Batching, assignments: Sequence[Owners]) -> Owners:
    """The assignment with the least total cost."""
    if len(assignments) == 1:
        return assignments[0]
    return min(assignments, key=lambda owners: cost_of(batching, owners))
