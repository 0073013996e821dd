"""Clarke and Wright's savings, in which a link must also keep the windows and pack."""

from collections.abc import Callable

import numpy as np

from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.task import Route, Task


def savings_routes(task: Task, fits: Callable[[Route], object], deadline: Deadline) -> list[Route]:
    """They need not respect a limited fleet."""
    distances = task.distances
    saved = np.where(task.arcs, distances[:, :1] + distances[:1] - distances, -1)[1:, 1:]
    order = np.argsort(-saved, axis=None, kind="stable")[: np.count_nonzero(saved >= 0)]
    ending: dict[int, Route] = {node: (node,) for node in range(1, task.nodes)}
    starting = dict(ending)
    tails, heads = (1 + np.array(np.unravel_index(order, saved.shape))).tolist()
    for tail, head in zip(tails, heads, strict=True):
        if not deadline.remaining:
            break
        if tail not in ending or head not in starting or ending[tail] == starting[head]:
            continue
        route = ending[tail] + starting[head]
        if task.is_drivable(route) and fits(route):
            del ending[tail], starting[head]
            starting[route[0]] = ending[route[-1]] = route
    return list(starting.values())
