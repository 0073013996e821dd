"""Decline an instance that the remembered periods say nothing about."""

import numpy as np

from planloop.core.errors import OutOfScopeError
from planloop.methods.edge_fixing.memory import Memory, distances_from_depot
from planloop.optimisation.routing.model.instance import Instance

_MIN_KNOWN = 0.5
_MAX_LIMIT_RATIO = 1.25
_MAX_MOVED = 0.25
# Road tables are measured again now and then, which moves nobody.
_MOVE = 0.05


def require_in_scope(memory: Memory, instance: Instance) -> None:
    """Raise `OutOfScopeError` if the customers, limits or places have changed much."""
    nodes = memory.nodes_in(instance)
    known, count = np.flatnonzero(nodes > 0), len(instance.customers)
    if len(known) < _MIN_KNOWN * count:
        raise OutOfScopeError(
            f"Only {len(known)} of the {count} customers are in the history that the model "
            "learned from."
        )
    for name, today, learned in (
        ("capacity", instance.capacity, memory.capacity),
        ("duration limit", instance.max_duration, memory.max_duration),
    ):
        if max(today, learned) > _MAX_LIMIT_RATIO * min(today, learned):
            raise OutOfScopeError(
                f"The {name} is {_limit(today)}, but the model learned with {_limit(learned)}."
            )
    then, now = memory.depot_distances[known], distances_from_depot(instance)[nodes[known]]
    moved = np.count_nonzero(np.abs(now - then) > _MOVE * then)
    if moved > _MAX_MOVED * len(known):
        raise OutOfScopeError(
            f"The depot or the customers are not where the model learned them: {moved} of "
            f"{len(known)} are at another distance from the depot."
        )


def _limit(value: float) -> str:
    return f"{value:g}" if np.isfinite(value) else "none"
