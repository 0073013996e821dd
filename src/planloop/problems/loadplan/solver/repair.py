"""Repair a plan by adding trailers until it carries the day."""

import numpy as np

from planloop.core.arrays import Ints
from planloop.problems.loadplan.solver.merged import MergedDay
from planloop.problems.loadplan.solver.search.flow import flow_of, overflow, settle
from planloop.problems.loadplan.solver.search.mixes import MixPrices, mixes_of, trailers_of

_LANES_PER_CHOSEN = 8


def with_enough_trailers(day: MergedDay, trailers: Ints) -> Ints:
    """These trailers, with more added until they carry the day.

    Each round fills the spare room on alternates, and adds trailers where the most volume is left.
    This also repairs a solver's plan that fits only within the solver's tolerance.
    """
    flow = flow_of(day.groups, day.room(trailers))
    while settle(flow).any():
        left = overflow(flow)
        # Only a few lanes a round, since a new trailer's spare room may relieve the others.
        chosen = 1 + np.count_nonzero(left) // _LANES_PER_CHOSEN
        left[np.argsort(-left, kind="stable")[chosen:]] = 0
        trailers = trailers + cheapest_for(day, left)
        flow.room[:] = day.room(trailers)
    return trailers


def cheapest_for(day: MergedDay, volumes: Ints) -> Ints:
    """By slot, the cheapest trailers that hold each lane's volume."""
    slots, lanes = day.instance.terminal.slots, np.flatnonzero(volumes)
    none = np.zeros(len(slots), np.int64)
    if not len(lanes):
        return none
    mixes = mixes_of(day, MixPrices(slots.cost, none, 0.0), lanes, volumes[lanes], volumes[lanes])
    return trailers_of(day, mixes, lanes, mixes.start[:-1], none)
