"""The state of one annealing run, and the books that are kept on it."""

import math
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.kernels.chance import Generator
from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.routing.search.loaded.load_cache import is_stowed
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    RouteArrays,
    RouteSet,
    breaks_limits,
    clear,
    copy_route,
    empty_fleet,
    empty_route_set,
)


class Walk(NamedTuple):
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


def new_walk(
    vehicles: int, longest: int, nodes: int, generator: Generator, windowed: bool = False
) -> Walk:
    return Walk(
        trial=empty_fleet(vehicles, longest, nodes, windowed),
        current=empty_fleet(vehicles, longest, nodes, windowed),
        best=empty_fleet(vehicles, longest, nodes, windowed),
        best_cost=np.full(1, math.inf),
        touched=empty_route_set(vehicles),
        unsaved=empty_route_set(vehicles),
        removed=np.zeros(nodes, np.uint32),
        generator=generator,
    )


@inlined
def undo(network: Network, walk: Walk, count: int) -> None:
    for index in range(count):
        walk.trial.route_of[network.twins[walk.removed[index]]] = UNROUTED
    for index in range(walk.touched.size[0]):
        copy_route(walk.current, walk.trial, walk.touched.members[index])


@inlined
def save_best(walk: Walk, cost: float) -> None:
    for index in range(walk.unsaved.size[0]):
        copy_route(walk.current, walk.best, walk.unsaved.members[index])
    clear(walk.unsaved)
    walk.best_cost[0] = cost


@inlined
def totals(network: Network, fleet: RouteArrays) -> tuple[float, int]:
    """The plan's cost, and how many of its routes break a limit."""
    cost, broken = 0.0, 0
    for route in range(len(fleet.sizes)):
        cost += fleet.costs[route]
        stowed = is_stowed(network.stowage, fleet.stops[route], fleet.sizes[route])
        broken += breaks_limits(network, fleet, route) or not stowed
    return cost, broken
