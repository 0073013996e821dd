"""The compiled loop with loads: the packer sees only the changes that would otherwise be kept."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import inlined, kernel, signed, subroutine
from planloop.optimisation.kernels.xorshift import uniform
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.verdict import FITS, MISFIT, verdict
from planloop.optimisation.routing.search.annealing import Ruin, recreate, ruin_near
from planloop.optimisation.routing.search.loaded.load_cache import (
    FITTING,
    GIVEN_UP,
    LoadCache,
    excess,
    expected_excess,
    load_of,
    risk,
    set_status,
    status_of,
)
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import (
    LimitPenalties,
    RouteArrays,
    add,
    breaks_limits,
    clear,
    copy_route,
    penalised_cost,
)
from planloop.optimisation.routing.search.state import SearchState, save_best, totals, undo

FIRST_EFFORT = 100
_EFFORT_GROWTH = 4.0
_RISK_FOR_A_NEW_BEST = 2.0
_LEARNING_RATE = 0.01


class PackingBudget(NamedTuple):
    """The packer, and how many of its steps it may take."""

    packer: Packer
    max_steps: int
    """For one attempt."""
    steps_left: NDArray[np.int64]
    """One value: what may yet be spent in vain before the clock must be read."""


@kernel
def iterate_loaded(
    network: Network,
    load_cache: LoadCache,
    state: SearchState,
    packing: PackingBudget,
    ruin: Ruin,
    penalties: LimitPenalties,
    temperature: float,
    steps: int,
) -> float:
    """Take steps while the packing budget lasts. Returns the share that ended feasible."""
    trial, current, touched = state.trial, state.current, state.touched
    cost, broken = totals(network, current)
    taken = feasible_steps = 0
    while taken < steps and packing.steps_left[0] > 0:
        allowance = -temperature * math.log(1.0 - uniform(state.generator))
        load_cache.max_risk[0] = -math.log(1.0 - uniform(state.generator))
        count = ruin_near(network, state, ruin)
        relief = penalties.floor * _relief(load_cache, state)
        if recreate(network, state, ruin, count, penalties, allowance + relief) and _loads_allow(
            network, load_cache, state, packing, penalties, allowance, cost - state.best_cost[0]
        ):
            for index in range(touched.size[0]):
                copy_route(trial, current, touched.members[index])
                add(state.unsaved, touched.members[index])
            cost, broken = totals(network, current)
            if not broken and cost < state.best_cost[0]:
                save_best(network, state, cost)
        else:
            undo(network, state, count)
        clear(touched)
        taken += 1
        feasible_steps += not broken
    return feasible_steps / max(1, taken)


@kernel
def check_loads(
    load_cache: LoadCache,
    plan: RouteArrays,
    packing: PackingBudget,
    attempts: int,
    misfits: Indices,
) -> int:
    """Give each route's load at least this many attempts, and count those not known to fit.

    Their routes are written into `misfits`.
    """
    count = 0
    for route in range(len(plan.sizes)):
        stops, size = plan.stops[route], signed(plan.sizes[route])
        load = load_of(load_cache, stops, size)
        while status_of(load_cache, load) < attempts:
            _attempt(load_cache, packing, stops, size)
        if status_of(load_cache, load) != FITTING:
            misfits[count] = route
            count += 1
    return count


@inlined
def _relief(load_cache: LoadCache, state: SearchState) -> float:
    """How much less excess the touched routes have in `trial`, if the untried loads fit."""
    relief = 0.0
    for index in range(state.touched.size[0]):
        route = state.touched.members[index]
        old = load_of(load_cache, state.current.stops[route], state.current.sizes[route])
        new = load_of(load_cache, state.trial.stops[route], state.trial.sizes[route])
        relief += 0.0 if status_of(load_cache, old) == FITTING else excess(load_cache, old)
        relief -= expected_excess(load_cache, new)
    return relief


@inlined
def _loads_allow(
    network: Network,
    load_cache: LoadCache,
    state: SearchState,
    packing: PackingBudget,
    penalties: LimitPenalties,
    allowance: float,
    above_best: float,
) -> bool:
    """Whether the step is still accepted once its new loads are packed, the riskiest first."""
    trial, touched, sound = state.trial, state.touched, True
    for index in range(touched.size[0]):
        route = touched.members[index]
        allowance += penalised_cost(network, state.current, route, penalties)
        allowance -= penalised_cost(network, trial, route, penalties)
        above_best += trial.costs[route] - state.current.costs[route]
        sound &= not breaks_limits(network, trial, route)
    if sound and -math.inf < above_best < 0:
        load_cache.max_risk[0] += _RISK_FOR_A_NEW_BEST
    while (
        packing.steps_left[0] > 0 and allowance + penalties.floor * _relief(load_cache, state) > 0
    ):
        riskiest, most = -1, 0.0
        for index in range(touched.size[0]):
            route = touched.members[index]
            load = load_of(load_cache, trial.stops[route], trial.sizes[route])
            own = risk(load_cache, load)
            if 0 <= own <= load_cache.max_risk[0] and own + load.fill >= most:
                riskiest, most = signed(route), own + load.fill
        if riskiest < 0:
            return True
        _attempt(load_cache, packing, trial.stops[riskiest], signed(trial.sizes[riskiest]))
    return False


@subroutine
def _attempt(load_cache: LoadCache, packing: PackingBudget, stops: Indices, size: int) -> None:
    """Each attempt at a load is several times as long as the last."""
    load = load_of(load_cache, stops, size)
    attempts = status_of(load_cache, load)
    wanted = min(FIRST_EFFORT * _EFFORT_GROWTH**attempts, packing.max_steps)
    effort = int(min(wanted, max(packing.steps_left[0], FIRST_EFFORT)))
    answer = verdict(packing.packer, stops[1:], size, effort)
    if answer == FITS:
        set_status(load_cache, load, FITTING)
    else:
        packing.steps_left[0] -= effort
        set_status(
            load_cache,
            load,
            GIVEN_UP if answer == MISFIT or effort >= packing.max_steps else attempts + 1,
        )
    if attempts == 0 and (answer == FITS) == (load.fill > load_cache.safe_fill[0]):
        load_cache.safe_fill[0] += _LEARNING_RATE * (load.fill - load_cache.safe_fill[0])
