"""Minimise a surrogate by simulated annealing. A step costs far less than pricing one tour."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.methods.set_surrogate.regression.assignments import agents_for
from planloop.methods.set_surrogate.regression.surrogate import Surrogate
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners, renumbered
from planloop.optimisation.kernels.budget import Budget, Steps, slices
from planloop.optimisation.kernels.compiled import compiled, inlined, without_gil
from planloop.optimisation.kernels.xorshift import Generator, below, new_generator, uniform

Table: TypeAlias = NDArray[np.int32]

MOVES_PER_STEP = 200
# Weights are whole numbers, since only their sums are vectorised.
_TOTAL_WEIGHT = 2**24
# Of the mean loss of a random move.
_HOT, _COLD = 0.3, 0.05
_RELOCATING_SHARE = 0.2
_PROBES = 400


class _State(NamedTuple):
    prices: Table
    inside: Table
    """By task and set: all bits on for a member."""
    counts: Table
    """By agent and set, like the next two."""
    entering: Table
    """The set's price where the agent has none of it."""
    leaving: Table
    """The set's price where the agent has one task of it."""
    owners: Owners
    weights: Floats
    loads: Floats
    sizes: Ints
    limit: float
    least_size: int


def anneal(surrogate: Surrogate, fleet: Fleet, start: Owners, budget: Budget, seed: int) -> Owners:
    """The assignment of the least surrogate value that annealing finds.

    `start` is allowed, and so is the result. One of `Steps` is `MOVES_PER_STEP` moves.
    """
    if not len(surrogate.sets):
        return start
    state, generator = _state(surrogate, fleet, start), new_generator(seed)
    _count(state)
    loss = _moves(state, generator, _PROBES + fleet.tasks, np.inf)
    for progress, steps in slices(budget):
        heat = loss * _HOT * (_COLD / _HOT) ** progress
        _moves(state, generator, steps * MOVES_PER_STEP, heat)
    _moves(state, generator, 20 * fleet.tasks, 0.0)
    return renumbered(min(start, state.owners, key=surrogate.value))


def steps_for(fleet: Fleet, moves_per_pair: float) -> Steps:
    """The budget of so many moves for each pair of a task and an agent."""
    agents = fleet.weights.sum() / fleet.capacity + 1
    return Steps(30 + int(moves_per_pair * fleet.tasks * agents / MOVES_PER_STEP))


def _state(surrogate: Surrogate, fleet: Fleet, start: Owners) -> _State:
    agents, weights = agents_for(fleet, start), np.asarray(fleet.weights, float)
    prices = (_TOTAL_WEIGHT * surrogate.weights / surrogate.weights.sum()).round().astype(np.int32)
    inside = -surrogate.sets.incidence(fleet.tasks).T.astype(np.int32).toarray(order="C")
    counts, entering, leaving = np.zeros((3, agents, len(prices)), np.int32)
    loads = np.bincount(start, weights, agents).astype(float)
    sizes = np.bincount(start, minlength=agents)
    tables = prices, inside, counts, entering, leaving
    return _State(*tables, start.copy(), weights, loads, sizes, fleet.limit, int(fleet.exactly))


@compiled
def _count(state: _State) -> None:
    for agent in range(len(state.loads)):
        _recount(state, agent, 0, 0)
    for task in range(len(state.owners)):
        _recount(state, state.owners[task], task, 1)


@without_gil
def _moves(state: _State, generator: Generator, count: int, heat: float) -> float:
    """Returns the mean loss of those that were allowed and worse."""
    owners, weights, loads = state.owners, state.weights, state.loads
    lost, losses = 0.0, 0
    for _ in range(count):
        task, other = below(generator, len(owners)), below(generator, len(owners))
        here, there, shifted = owners[task], owners[other], weights[task] - weights[other]
        if uniform(generator) < _RELOCATING_SHARE:
            other, there, shifted = -1, below(generator, len(loads)), weights[task]
            if state.sizes[here] <= state.least_size:
                continue
        if here == there or max(loads[there] + shifted, loads[here] - shifted) > state.limit:
            continue
        change = _change(state, task, other, here, there)
        if change > 0:
            lost, losses = lost + change, losses + 1
            if change > 12 * heat or uniform(generator) >= np.exp(-change / heat):
                continue
        _move(state, task, there)
        if other >= 0:
            _move(state, other, here)
    return lost / max(losses, 1)


@inlined
def _change(state: _State, task: int, other: int, here: int, there: int) -> int:
    """For `task` going there, and `other`, unless it is -1, coming here."""
    going, coming = state.inside[task], state.inside[max(other, 0)]
    enters_there, leaves_here = state.entering[there], state.leaving[here]
    enters_here, leaves_there = state.entering[here], state.leaving[there]
    swaps, change = np.int32(-1 if other >= 0 else 0), np.int32(0)
    for at in range(len(going)):
        out, back = going[at], coming[at] & swaps
        change = np.int32(change + (out & ~back & (enters_there[at] - leaves_here[at])))
        change = np.int32(change + (back & ~out & (enters_here[at] - leaves_there[at])))
    return int(change)


@inlined
def _move(state: _State, task: int, there: int) -> None:
    here, state.owners[task] = state.owners[task], there
    for agent, sign in ((here, -1), (there, 1)):
        state.loads[agent] += sign * state.weights[task]
        state.sizes[agent] += sign
        _recount(state, agent, task, sign)


@inlined
def _recount(state: _State, agent: int, task: int, sign: int) -> None:
    counts, inside, prices = state.counts[agent], state.inside[task], state.prices
    entering, leaving = state.entering[agent], state.leaving[agent]
    for at in range(len(prices)):
        count = counts[at] + (inside[at] & sign)
        counts[at] = count
        entering[at] = prices[at] if count == 0 else 0
        leaving[at] = prices[at] if count == 1 else 0
