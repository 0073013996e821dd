"""The state of one annealing run."""

import math
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.kernels.xorshift import Generator
from planloop.optimisation.routing.search.loaded.load_cache import is_known_to_fit
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    RouteArrays,
    RouteSet,
    breaks_limits,
    clear,
    copy_route,
    drives_barred,
    empty_plan,
    empty_route_set,
)


class SearchState(NamedTuple):
    """The trial, the current and the best plan of a run, and where they differ."""

    trial: RouteArrays
    current: RouteArrays
    best: RouteArrays
    best_cost: Floats
    """One value, which is infinite until a plan within all limits is found."""
    touched: RouteSet
    """Where `trial` differs from `current`."""
    unsaved: RouteSet
    """Where `current` differs from `best`."""
    removed: Indices
    generator: Generator


def new_state(
    vehicles: int, longest: int, nodes: int, generator: Generator, windowed: bool = False
) -> SearchState:
    """A state whose three plans are empty."""
    return SearchState(
        trial=empty_plan(vehicles, longest, nodes, windowed),
        current=empty_plan(vehicles, longest, nodes, windowed),
        best=empty_plan(vehicles, longest, nodes, windowed),
        best_cost=np.full(1, math.inf),
        touched=empty_route_set(vehicles),
        unsaved=empty_route_set(vehicles),
        removed=np.zeros(nodes, np.uint32),
        generator=generator,
    )


@inlined
def undo(network: Network, state: SearchState, count: int) -> None:
    """Reset `trial` to `current`, after a step that removed `count` customers."""
    for index in range(count):
        state.trial.route_of[network.twins[state.removed[index]]] = UNROUTED
    for index in range(state.touched.size[0]):
        copy_route(state.current, state.trial, state.touched.members[index])


@inlined
def save_best(network: Network, state: SearchState, cost: float) -> None:
    """Make `current`, which costs this much, the best plan, unless it drives a barred leg."""
    if drives_barred(network, state.current):
        return
    for index in range(state.unsaved.size[0]):
        copy_route(state.current, state.best, state.unsaved.members[index])
    clear(state.unsaved)
    state.best_cost[0] = cost


@inlined
def totals(network: Network, plan: RouteArrays) -> tuple[float, int]:
    """The plan's cost, and how many of its routes break a limit."""
    cost, broken = 0.0, 0
    for route in range(len(plan.sizes)):
        cost += plan.costs[route]
        fits = is_known_to_fit(network.load_cache, plan.stops[route], plan.sizes[route])
        broken += breaks_limits(network, plan, route) or not fits
    return cost, broken
