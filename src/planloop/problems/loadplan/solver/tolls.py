"""Guess the dual price of each lane's room, so that the exact loading has little left to do."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.merged import Groups

# The last steps stay fairly large: tolls that end too high cost far more than rough ones.
_STEPS, _MOMENTUM = np.geomspace(1.5, 0.06, 200), 0.92


def guess_tolls(groups: Groups, costs: Floats, room: Ints) -> Floats:
    """Raise the toll of each lane that overflows and lower the others, in ever smaller steps."""
    tolls = np.zeros(len(room))
    if not costs.any():
        return tolls
    first = starts(groups.arc_group, len(groups.volume))
    stride = np.median(costs[costs > 0]) / np.maximum(groups.reach - groups.captive, 1)
    spare, volume = (room - groups.captive).astype(np.float64), groups.volume.astype(np.float64)
    speed = np.zeros(len(room))
    for step in _STEPS:
        excess = _loads(first, groups.arc_lane, costs, volume, tolls) - spare
        speed = np.maximum(_MOMENTUM * speed + step * stride * excess, -tolls)
        tolls += speed
    return tolls


@compiled
def _loads(first: Ints, lane: Ints, costs: Floats, volume: Floats, tolls: Floats) -> Floats:
    loads = np.zeros(len(tolls))
    for group in range(len(volume)):
        best, least = 0, np.inf
        for arc in range(first[group], first[group + 1]):
            price = costs[arc] + tolls[lane[arc]]
            if price < least:
                best, least = lane[arc], price
        loads[best] += volume[group]
    return loads
