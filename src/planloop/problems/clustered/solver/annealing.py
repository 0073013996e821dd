"""The steps of simulated annealing over assignments, with tours from the cache.

A new set inherits the tour of the route that it replaces. A set that keeps coming up in good
assignments gets more and more kicks, so effort goes to the tours that may matter.
"""

import math
from typing import NamedTuple

from planloop.optimisation.kernels.compiled import inlined, subroutine, without_gil
from planloop.optimisation.kernels.xorshift import Generator, uniform
from planloop.problems.clustered.solver.cache import Cache, find, has_room, load_tour, store_tour
from planloop.problems.clustered.solver.moves import recreate, ruin
from planloop.problems.clustered.solver.network import ClusterNetwork
from planloop.problems.clustered.solver.state import (
    FOUND,
    MOVED,
    TOUCHED,
    State,
    cost_of,
    overload,
    reset_route,
)
from planloop.problems.clustered.solver.three_opt import descend, iterate
from planloop.problems.clustered.solver.tour import Tour, append, clear, insert, node_at, wake

_PENALTY_STEP, _PENALTY_RANGE = 1.01, 1e12


class AnnealingParameters(NamedTuple):
    """The parameters of a step. The first three are in units of distance."""

    temperature: float
    margin: float
    """A change that misses by less than this may pass once its tours are polished."""
    max_saving: float
    """No change saves this much, so one whose overload costs more needs no tours."""
    min_penalty: float
    max_removed: int
    kicks: int


@subroutine
def _inherit(network: ClusterNetwork, cache: Cache, tour: Tour, state: State, route: int) -> int:
    """Make the route's new tour from its old one, and return the new set's entry."""
    old, has_gap = state.entries[route], False
    clear(tour)
    append(tour, 0)
    for stop in range(cache.starts[old] + 1, cache.starts[old + 1] + 1):
        node = cache.stops[stop] if stop < cache.starts[old + 1] else 0
        if node != 0 and state.owners[network.cluster_of[node]] != route:
            has_gap = True
            continue
        if has_gap:
            wake(tour, node_at(tour, -1))
            wake(tour, node)
        has_gap = False
        if node != 0:
            append(tour, node)
    for cluster in state.moved[: state.counts[MOVED]]:
        if state.owners[cluster] == route and state.origins[cluster] != route:
            for node in network.members[network.starts[cluster] : network.starts[cluster + 1]]:
                insert(network, tour, node)
    return store_tour(cache, tour, state.keys[route], descend(network, tour))


@subroutine
def _make_tours(network: ClusterNetwork, cache: Cache, tour: Tour, state: State) -> None:
    for route in state.touched[: state.counts[TOUCHED]]:
        entry = find(cache, state.keys[route])
        if entry != state.entries[route] and entry != 0:
            # A tour that was inherited long ago may be poor, so it is made again ever more rarely.
            if entry < 0 or cache.visits[entry] & (cache.visits[entry] + 1) == 0:
                entry = _inherit(network, cache, tour, state, route)
            cache.visits[entry] += 1
        state.trials[route] = entry


@inlined
def _polish(
    network: ClusterNetwork, cache: Cache, tour: Tour, entry: int, kicks: int, generator: Generator
) -> None:
    size = cache.starts[entry + 1] - cache.starts[entry]
    if size > 2 and uniform(generator) * cache.kicks[entry] < size / 4:
        load_tour(cache, tour, entry)
        store_tour(cache, tour, cache.keys[entry], iterate(network, tour, kicks, generator))
        cache.kicks[entry] += kicks


@subroutine
def _record(cache: Cache, state: State) -> None:
    """Note the trial assignment's total on each of its sets, and keep it if it is the best."""
    cost, excess = cost_of(cache, state.trials), overload(state)
    for entry in state.trials:
        cache.best_totals[entry] = min(cache.best_totals[entry], cost + state.penalty[0] * excess)
    if excess == 0 and (not state.counts[FOUND] or cost < cost_of(cache, state.best_entries)):
        state.counts[FOUND] = 1
        for route, entry in enumerate(state.trials):
            state.best_entries[route] = entry
        for cluster, owner in enumerate(state.owners):
            state.best_owners[cluster] = owner


@subroutine
def _commit_or_undo(cache: Cache, state: State, is_accepted: bool) -> None:
    for cluster in state.moved[: 0 if is_accepted else state.counts[MOVED]]:
        state.loads[state.owners[cluster]] -= state.weights[cluster]
        state.loads[state.origins[cluster]] += state.weights[cluster]
        state.owners[cluster] = state.origins[cluster]
    for route in state.touched[: state.counts[TOUCHED]]:
        if is_accepted:
            state.entries[route] = state.trials[route]
        reset_route(cache, state, route)
    state.counts[MOVED] = state.counts[TOUCHED] = 0


@without_gil
def complete(
    network: ClusterNetwork, cache: Cache, tour: Tour, state: State, generator: Generator
) -> bool:
    """Give a route to each cluster that has none. False where the cache has no room."""
    if not has_room(network, cache):
        return False
    for route in range(len(state.entries)):
        reset_route(cache, state, route)
    for cluster, owner in enumerate(state.owners):
        if owner < 0:
            state.moved[state.counts[MOVED]], state.origins[cluster] = cluster, -1
            state.counts[MOVED] += 1
    recreate(network, state, True, generator)
    _make_tours(network, cache, tour, state)
    _record(cache, state)
    _commit_or_undo(cache, state, True)
    return True


@without_gil
def anneal(
    network: ClusterNetwork,
    cache: Cache,
    tour: Tour,
    state: State,
    generator: Generator,
    parameters: AnnealingParameters,
    steps: int,
) -> int:
    """Take up to this many steps, and return how many were taken before the cache was full."""
    for step in range(steps):
        if not has_room(network, cache):
            return step
        # The penalty swings, so that about half of the assignments fit.
        excess = overload(state)
        penalty = state.penalty[0] * (_PENALTY_STEP if excess else 1 / _PENALTY_STEP)
        penalty = min(max(penalty, parameters.min_penalty), parameters.min_penalty * _PENALTY_RANGE)
        state.penalty[0] = penalty
        ruin(network, state, parameters.max_removed, generator)
        recreate(network, state, False, generator)
        allowed = -parameters.temperature * math.log(1 - uniform(generator))
        allowed -= penalty * (overload(state) - excess)
        is_accepted = allowed > -parameters.max_saving
        if is_accepted:
            _make_tours(network, cache, tour, state)
            rise = cost_of(cache, state.trials) - cost_of(cache, state.entries)
            if rise < allowed + parameters.margin:
                for route in state.touched[: state.counts[TOUCHED]]:
                    _polish(network, cache, tour, state.trials[route], parameters.kicks, generator)
                rise = cost_of(cache, state.trials) - cost_of(cache, state.entries)
            _record(cache, state)
            is_accepted = rise <= allowed
        _commit_or_undo(cache, state, is_accepted)
    return steps
