"""Make the search keep patterns: those that the user pins, and a habit that is being priced."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from planloop.core.arrays import Floats
from planloop.methods.route_preferences.costs.groups import group_numbers
from planloop.methods.route_preferences.habits.patterns import Pattern
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.routing.model.instance import Instance

# A breach costs this many long arcs, which is more than any detour that would avoid it.
_LONG_ARCS_PER_BREACH = 5


def keeping(
    patterns: Sequence[Pattern], instance: Instance, model: RoutingModel, costs: Floats
) -> tuple[RoutingModel, Floats]:
    """The model and costs under which the cheapest routes keep these patterns, if any can."""
    if not patterns:
        return model, costs
    # Not the largest cost, which one remote customer would set.
    penalty = _LONG_ARCS_PER_BREACH * (float(np.quantile(costs, 0.9)) or 1.0)
    costs = costs.copy()
    for pattern in patterns:
        for tail, head in pattern.arcs(instance):
            # Every other way out of the tail gets dearer or, for a first stop, every other way in.
            line, wanted = (costs[tail], head) if tail else (costs[:, head], 0)
            line[np.arange(len(line)) != wanted] += penalty
        if pattern.finish:
            group = group_numbers(instance, pattern.finish)
            costs += penalty * (group[:, None] != group)
    np.fill_diagonal(costs, 0)
    groups = _joined(pattern.nodes(instance) for pattern in patterns)
    fitting = (each for each in groups if model.demands[list(each)].sum() <= model.capacity)
    return replace(model, together=tuple(fitting)), costs


def _joined(groups: Iterable[Sequence[int]]) -> list[tuple[int, ...]]:
    """The groups of several nodes, with those that overlap made one."""
    disjoint: list[set[int]] = []
    for group in map(set, groups):
        group = group.union(*(other for other in disjoint if other & group))
        disjoint = [*(other for other in disjoint if not other & group), group]
    return [tuple(sorted(group)) for group in disjoint if len(group) > 1]
