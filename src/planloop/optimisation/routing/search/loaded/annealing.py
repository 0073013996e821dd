"""The compiled loop with loads: the packer sees only the changes that would otherwise be kept."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.chance import uniform
from planloop.optimisation.kernels.compiled import inlined, kernel, signed, subroutine
from planloop.optimisation.packing.packer import Packer
from planloop.optimisation.packing.verdict import FITS, MISFIT, verdict
from planloop.optimisation.routing.search.annealing import Ruin, recreate, ruin_near
from planloop.optimisation.routing.search.loaded.load_cache import (
    FITTING,
    HOPELESS,
    Stowage,
    doubt,
    excess,
    feared_excess,
    load_of,
    note,
    state_of,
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
from planloop.optimisation.routing.search.state import Walk, save_best, totals, undo

FIRST_EFFORT = 100
_EFFORT_GROWTH = 4.0
_DARING_FOR_A_RECORD = 2.0
_LEARNING_RATE = 0.01


class Dock(NamedTuple):
    """The packer, and how many of its steps it may take."""

    packer: Packer
    most: int
    """For one attempt."""
    fuel: NDArray[np.int64]
    """One value: what may yet be spent in vain before the clock must be read."""


@kernel
def iterate_loaded(
    network: Network,
    stowage: Stowage,
    walk: Walk,
    dock: Dock,
    ruin: Ruin,
    penalties: LimitPenalties,
    temperature: float,
    steps: int,
) -> float:
    """Take steps while the fuel lasts. Returns the share that ended within all limits."""
    trial, current, touched = walk.trial, walk.current, walk.touched
    cost, broken = totals(network, current)
    taken = feasible_steps = 0
    while taken < steps and dock.fuel[0] > 0:
        allowance = -temperature * math.log(1.0 - uniform(walk.generator))
        stowage.daring[0] = -math.log(1.0 - uniform(walk.generator))
        count = ruin_near(network, walk, ruin)
        relief = penalties.floor * _relief(stowage, walk)
        if recreate(network, walk, ruin, count, penalties, allowance + relief) and _loads_allow(
            network, stowage, walk, dock, penalties, allowance, cost - walk.best_cost[0]
        ):
            for index in range(touched.size[0]):
                copy_route(trial, current, touched.members[index])
                add(walk.unsaved, touched.members[index])
            cost, broken = totals(network, current)
            if not broken and cost < walk.best_cost[0]:
                save_best(walk, cost)
        else:
            undo(network, walk, count)
        clear(touched)
        taken += 1
        feasible_steps += not broken
    return feasible_steps / max(1, taken)


@kernel
def settle(
    stowage: Stowage, fleet: RouteArrays, dock: Dock, attempts: int, misfits: Indices
) -> int:
    """Give each load at least this many attempts. Lists the routes that do not fit."""
    count = 0
    for route in range(len(fleet.sizes)):
        stops, size = fleet.stops[route], signed(fleet.sizes[route])
        load = load_of(stowage, stops, size)
        while state_of(stowage, load) < attempts:
            _attempt(stowage, dock, stops, size)
        if state_of(stowage, load) != FITTING:
            misfits[count] = route
            count += 1
    return count


@inlined
def _relief(stowage: Stowage, walk: Walk) -> float:
    """How much less excess the touched routes have in `trial`, if this step's hopes come true."""
    relief = 0.0
    for index in range(walk.touched.size[0]):
        route = walk.touched.members[index]
        old = load_of(stowage, walk.current.stops[route], walk.current.sizes[route])
        new = load_of(stowage, walk.trial.stops[route], walk.trial.sizes[route])
        relief += 0.0 if state_of(stowage, old) == FITTING else excess(stowage, old)
        relief -= feared_excess(stowage, new)
    return relief


@inlined
def _loads_allow(
    network: Network,
    stowage: Stowage,
    walk: Walk,
    dock: Dock,
    penalties: LimitPenalties,
    allowance: float,
    above_best: float,
) -> bool:
    """Put the step's hopes to the packer, the faintest first, until it is sure to be refused."""
    trial, touched, sound = walk.trial, walk.touched, True
    for index in range(touched.size[0]):
        route = touched.members[index]
        allowance += penalised_cost(network, walk.current, route, penalties)
        allowance -= penalised_cost(network, trial, route, penalties)
        above_best += trial.costs[route] - walk.current.costs[route]
        sound &= not breaks_limits(network, trial, route)
    if sound and -math.inf < above_best < 0:
        stowage.daring[0] += _DARING_FOR_A_RECORD
    while dock.fuel[0] > 0 and allowance + penalties.floor * _relief(stowage, walk) > 0:
        faintest, most = -1, 0.0
        for index in range(touched.size[0]):
            route = touched.members[index]
            load = load_of(stowage, trial.stops[route], trial.sizes[route])
            own = doubt(stowage, load)
            if 0 <= own <= stowage.daring[0] and own + load.fill >= most:
                faintest, most = signed(route), own + load.fill
        if faintest < 0:
            return True
        _attempt(stowage, dock, trial.stops[faintest], signed(trial.sizes[faintest]))
    return False


@subroutine
def _attempt(stowage: Stowage, dock: Dock, stops: Indices, size: int) -> None:
    """Each attempt at a load is several times as long as the last."""
    load = load_of(stowage, stops, size)
    attempts = state_of(stowage, load)
    wanted = min(FIRST_EFFORT * _EFFORT_GROWTH**attempts, dock.most)
    effort = int(min(wanted, max(dock.fuel[0], FIRST_EFFORT)))
    answer = verdict(dock.packer, stops[1:], size, effort)
    if answer == FITS:
        note(stowage, load, FITTING)
    else:
        dock.fuel[0] -= effort
        note(stowage, load, HOPELESS if answer == MISFIT or effort >= dock.most else attempts + 1)
    if attempts == 0 and (answer == FITS) == (load.fill > stowage.snug[0]):
        stowage.snug[0] += _LEARNING_RATE * (load.fill - stowage.snug[0])
