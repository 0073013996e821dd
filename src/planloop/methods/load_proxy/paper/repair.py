"""The paper's repair: find where capacity lacks (Model 6), and add the least there (Model 9)."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Ints
from planloop.core.solving import Deadline
from planloop.optimisation.solvers.arrays import solve_programme
from planloop.problems.loadplan.solver.freight import Freight, programme_of
from planloop.problems.loadplan.solver.merged import Day, Groups, totals
from planloop.problems.loadplan.solver.repair import cheapest_for, topped_up
from planloop.problems.loadplan.solver.search.flow import Flow, flow_of, overflow, settle


class Repaired(NamedTuple):
    trailers: Ints
    integers: int
    """The integer variables of Model 9."""


def repair(day: Day, predicted: Ints, deadline: Deadline, seed: int) -> Repaired:
    """Unless the MIP does better by the deadline, each violation gets trailers of its own."""
    # Model 6 is a maximum flow, which takes a fraction of the time of the simplex method.
    flow = flow_of(day.groups, day.room(predicted))
    settle(flow)
    slots, violation = day.instance.terminal.slots, overflow(flow)
    short, added = np.flatnonzero(violation[slots.lane]), cheapest_for(day, violation)
    if len(short) and deadline.remaining:
        freight, costs = Freight.merged(_unfixed(day.groups, flow), day.scale), slots.cost[short]
        limits = np.ceil(violation[slots.lane[short]] / day.capacity[short])
        programme = programme_of(freight, slots.lane[short], slots.capacity[short], costs, limits)
        values, _ = solve_programme(programme, deadline, seed)
        if values is not None and values[: len(short)] @ costs < added[short] @ costs:
            added[short] = values[: len(short)]
    return Repaired(topped_up(day, predicted + added), len(short))


def _unfixed(groups: Groups, flow: Flow) -> Groups:
    """What may still move once the flows on all lanes without a violation are fixed, as in (9e).

    Captive volume is net of the predicted capacity, so it may be negative.
    """
    is_short = flow.load > flow.room
    arcs = np.flatnonzero(is_short[groups.arc_lane])
    owner = groups.arc_group[arcs]
    volume = totals(owner, flow.arc_volume[arcs], len(groups.volume))
    is_free = (np.bincount(owner, minlength=len(volume)) > 1) & (volume > 0)
    arcs = arcs[is_free[owner]]
    lane, number = groups.arc_lane[arcs], np.cumsum(is_free) - 1
    captive = overflow(flow) - totals(lane, flow.arc_volume[arcs], len(is_short))
    return Groups(volume[is_free], number[groups.arc_group[arcs]], lane, captive)
