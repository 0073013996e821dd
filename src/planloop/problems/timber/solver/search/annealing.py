"""Simulated annealing over a week, by small exchanges and by ruin and recreation."""

import math

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.kernels.chance import uniform
from planloop.optimisation.kernels.compiled import inlined, unlocked
from planloop.problems.timber.solver.search.flows import copy_flow, settle
from planloop.problems.timber.solver.search.moves import try_exchange
from planloop.problems.timber.solver.search.recreate import Bench, recreate
from planloop.problems.timber.solver.search.ruin import ruin
from planloop.problems.timber.solver.search.state import (
    DISTANCE,
    UNMET,
    Duties,
    State,
    Week,
    copy_duty,
    keep,
    lift,
    objective,
    put,
    undo,
)


@unlocked
def anneal(
    week: Week,
    state: State,
    bench: Bench,
    best: Duties,
    record: Floats,
    temperature: float,
    steps: int,
    exchanges: int,
) -> None:
    """`best` and `record` get the best duties and their objective."""
    for _ in range(steps):
        _rebuild(week, state, bench, -temperature * math.log(1 - uniform(state.chance)))
        for _ in range(exchanges):
            allowance = -temperature * math.log(1 - uniform(state.chance))
            try_exchange(week, state, bench.reach, bench.drafts, allowance)
        if objective(week, state) < record[0] - 1e-6:
            record[0] = objective(week, state)
            for shift in range(len(best.length)):
                best.length[shift] = state.duties.length[shift]
                copy_duty(state.duties.trips[shift], best.trips[shift], best.length[shift])


@unlocked
def adopt(week: Week, state: State, bench: Bench, duties: Duties, complete: bool) -> float:
    """Take over these duties, and if asked, add the trips that pay. Returns the objective."""
    for shift in range(len(duties.length)):
        lift(week, state, shift)
        put(week, state, shift, duties.trips[shift], duties.length[shift])
    for product in range(len(state.stale)):
        state.stale[product] = True
    if complete:
        recreate(week, state, bench, np.inf)
    settle(week.sites, state, bench.reach, False)
    keep(state)
    return objective(week, state)


@inlined
def _rebuild(week: Week, state: State, bench: Bench, allowance: float) -> None:
    limit, unmet = objective(week, state) + allowance, state.totals[UNMET]
    radius = max(week.anchor.radius, state.totals[DISTANCE])
    copy_flow(state.flow, state.kept_flow)
    ruin(week, state, bench.drafts[0])
    recreate(week, state, bench, limit)
    if objective(week, state) < limit and state.totals[DISTANCE] <= radius:
        keep(state)
    else:
        undo(week, state)
        copy_flow(state.kept_flow, state.flow)
        state.totals[UNMET] = unmet
