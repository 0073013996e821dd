"""The assignment that the search holds, and the change to it that is being tried."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners
from planloop.optimisation.kernels.compiled import inlined
from planloop.problems.clustered.solver.cache import Cache
from planloop.problems.clustered.solver.network import Stops

MOVED, TOUCHED, FOUND = range(3)


class State(NamedTuple):
    """The present, the best and the trial assignment. `owners` has each cluster's route."""

    weights: Floats
    limit: float
    exactly: bool
    owners: Owners
    loads: Floats
    entries: Ints
    """Each route's set in the cache, before the change."""
    best_owners: Owners
    best_entries: Ints
    moved: Ints
    origins: Ints
    """By cluster: the route from which it was last taken."""
    ranks: Floats
    touched: Ints
    is_touched: NDArray[np.bool_]
    keys: Ints
    trials: Ints
    """Each route's set in the cache, after the change."""
    draft_tours: Stops
    """Each route's tour, in which one customer stands for each cluster that has just come."""
    sizes: Ints
    counts: Ints
    penalty: Floats
    """The price of a unit of overload."""


def new_state(fleet: Fleet, nodes: int, routes: int) -> State:
    """A state with so many empty routes, and no cluster assigned."""
    owners, best_owners, moved, origins = np.full((4, fleet.tasks), -1, np.int64)
    entries, best_entries, touched, keys, trials, sizes = np.zeros((6, routes), np.int64)
    return State(
        weights=np.ascontiguousarray(fleet.weights, np.float64),
        limit=float(fleet.limit),
        exactly=fleet.exactly,
        owners=owners,
        loads=np.zeros(routes),
        entries=entries,
        best_owners=best_owners,
        best_entries=best_entries,
        moved=moved,
        origins=origins,
        ranks=np.zeros(fleet.tasks),
        touched=touched,
        is_touched=np.zeros(routes, np.bool_),
        keys=keys,
        trials=trials,
        draft_tours=np.zeros((routes, nodes), np.uint16),
        sizes=sizes,
        counts=np.zeros(3, np.int64),
        penalty=np.zeros(1),
    )


@inlined
def touch(state: State, route: int) -> None:
    """Note that the change being tried affects this route."""
    if not state.is_touched[route]:
        state.is_touched[route] = True
        state.touched[state.counts[TOUCHED]] = route
        state.counts[TOUCHED] += 1


@inlined
def reset_route(cache: Cache, state: State, route: int) -> None:
    """Take the route's draft tour, key and trial from its entry in the cache."""
    entry = state.trials[route] = state.entries[route]
    first = cache.starts[entry]
    state.keys[route], state.sizes[route] = cache.keys[entry], cache.starts[entry + 1] - first
    for index in range(state.sizes[route]):
        state.draft_tours[route, index] = cache.stops[first + index]
    state.is_touched[route] = False


@inlined
def overload(state: State) -> float:
    """The load above capacity, summed over the routes."""
    total = 0.0
    for load in state.loads:
        total += max(load - state.limit, 0.0)
    return total


@inlined
def cost_of(cache: Cache, entries: Ints) -> float:
    """The total length of these entries' tours."""
    total = 0.0
    for entry in entries:
        total += cache.costs[entry]
    return total
