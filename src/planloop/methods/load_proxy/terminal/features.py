"""A row for each mix of each tight lane.

One small network serves all lanes, so a day gives thousands of rows, and no feature names an id.
"""

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.methods.load_proxy.terminal.memory import Memory, primary_volumes
from planloop.problems.loadplan.solver.merged import totals
from planloop.problems.loadplan.solver.search.core import Core

# The numbers of most similar days that vote.
_JURIES = (1, 4, 12, 32)


def features(memory: Memory, core: Core, own_day: int | None = None) -> Floats:
    """`own_day` is the day's place in the memory, if it has one. It must not vote for itself."""
    instance, menus, lane = core.day.instance, core.menus, core.mix_lane
    days = np.argsort(memory.remoteness(instance), kind="stable")
    past = memory.plans(instance.terminal, days[days != own_day][: _JURIES[-1]])
    past = past if len(past) else instance.terminal.slots.reference[None]
    floor, distance = menus.start[lane], core.distance(instance.terminal.slots.reference)
    votes = np.array([is_mix_of(core, plan) for plan in past])
    rooms = np.array([core.day.room(plan)[core.lanes] for plan in past])
    above_floor = rooms > menus.capacity[menus.start[:-1]]
    landmarks = (
        menus.capacity[floor],
        core.groups.captive[lane],
        core.groups.reach[lane],
        primary_volumes(instance)[core.lanes[lane]] * core.day.scale,
        core.day.room(instance.terminal.slots.reference)[core.lanes[lane]],
        *(rooms[:jury].mean(axis=0)[lane] for jury in _JURIES[1:3]),
    )
    return np.column_stack(
        [
            np.log1p(np.arange(len(lane)) - floor),
            np.arange(len(lane)) == floor,
            np.log1p(distance),
            np.arcsinh(distance - distance[floor]),
            np.arcsinh(distance - distance[core.least(distance)][lane]),
            np.arcsinh((menus.price - core.rate[lane] * menus.capacity) / core.trailer_cost),
            *(np.arcsinh((menus.capacity - each) / core.trailer_size) for each in landmarks),
            *(votes[:jury].mean(axis=0) for jury in _JURIES),
            above_floor[: _JURIES[2]].mean(axis=0)[lane],
        ]
    )


def is_mix_of(core: Core, trailers: Ints) -> Flags:
    """By mix, whether it is what these trailers put on its lane."""
    slots = core.day.instance.terminal.slots
    # Equal in capacity and in number, two mixes are as good as the same.
    numbers = totals(slots.lane, trailers, len(core.day.groups.captive))
    lane = core.lanes[core.mix_lane]
    same: Flags = core.menus.capacity == core.day.room(trailers)[lane]
    same &= core.menus.counts.sum(axis=1) == numbers[lane]
    return same
