"""The compiled loop: ruin, recreate, then keep or undo."""

import math
from typing import NamedTuple

import numpy as np

from planloop.kernels.chance import Generator, below, uniform
from planloop.kernels.compiled import kernel
from planloop.routing.fleet import (
    UNROUTED,
    Fleet,
    Penalties,
    RouteSet,
    add,
    breaks_limits,
    clear,
    copy_route,
    empty_fleet,
    empty_route_set,
    measure,
    penalised_cost,
)
from planloop.routing.network import Floats, Indices, Network
from planloop.routing.recreate import insert_cheapest, order_removed
from planloop.routing.ruin import remove_strings, shed_overload
from planloop.routing.tails import cross_near

_PATIENCE = 0.05


class Walk(NamedTuple):
    """The state of one annealing run."""

    trial: Fleet
    current: Fleet
    best: Fleet
    best_cost: Floats
    """One value, which is infinite until a plan within all limits is found."""
    touched: RouteSet
    """Where `trial` differs from `current`."""
    unsaved: RouteSet
    """Where `current` differs from `best`."""
    removed: Indices
    generator: Generator


class Ruin(NamedTuple):
    centres: Indices
    """Each ruin starts at one of these customers, so repeating one aims the search at it."""
    most_strings: float
    longest_string: int
    crossing_rate: float
    """The share of ruins that begin with two routes trading their ends."""
    discount: float
    """The largest discount on an edge, by which an insertion may well lower the cost."""


def new_walk(vehicles: int, longest: int, nodes: int, generator: Generator) -> Walk:
    return Walk(
        trial=empty_fleet(vehicles, longest, nodes),
        current=empty_fleet(vehicles, longest, nodes),
        best=empty_fleet(vehicles, longest, nodes),
        best_cost=np.full(1, math.inf),
        touched=empty_route_set(vehicles),
        unsaved=empty_route_set(vehicles),
        removed=np.zeros(nodes, np.uint32),
        generator=generator,
    )


@kernel
def complete(
    network: Network, walk: Walk, order: Indices, penalties: Penalties, shed: bool
) -> None:
    """Make the routes written into `trial` the current plan, adding whoever is missing."""
    trial = walk.trial
    for route in range(len(trial.sizes)):
        measure(network, trial, route)
        if shed:
            shed_overload(network, trial, route)
    for index in range(len(order)):
        node = order[index]
        if trial.route_of[node] == UNROUTED and trial.route_of[network.twins[node]] == UNROUTED:
            insert_cheapest(network, trial, node, math.inf, penalties, walk.touched, walk.generator)
            clear(walk.touched)
    for route in range(len(trial.sizes)):
        copy_route(trial, walk.current, route)
        add(walk.unsaved, route)
    cost, broken = _totals(network, trial)
    if not broken and cost < walk.best_cost[0]:
        _save_best(walk, cost)


@kernel
def iterate(
    network: Network, walk: Walk, ruin: Ruin, penalties: Penalties, temperature: float, steps: int
) -> int:
    """Take some steps at one temperature. Returns how many ended within all limits."""
    cost, broken = _totals(network, walk.current)
    feasible_steps = 0
    for _ in range(steps):
        allowance = -temperature * math.log(1.0 - uniform(walk.generator))
        count = _ruin(network, walk, ruin)
        if _recreate(network, walk, count, penalties, allowance, ruin.discount):
            for index in range(walk.touched.size[0]):
                route = walk.touched.members[index]
                cost += walk.trial.costs[route] - walk.current.costs[route]
                broken += breaks_limits(network, walk.trial, route)
                broken -= breaks_limits(network, walk.current, route)
                copy_route(walk.trial, walk.current, route)
                add(walk.unsaved, route)
            if not broken and cost < walk.best_cost[0]:
                _save_best(walk, cost)
        else:
            _undo(network, walk, count)
        clear(walk.touched)
        feasible_steps += not broken
    return feasible_steps


@kernel
def _ruin(network: Network, walk: Walk, ruin: Ruin) -> int:
    generator = walk.generator
    centre = ruin.centres[below(generator, len(ruin.centres))]
    strings = 1 + int(uniform(generator) * ruin.most_strings)
    route, other = walk.trial.route_of[centre], UNROUTED
    if uniform(generator) < ruin.crossing_rate:
        other = cross_near(network, walk.trial, centre, walk.removed, generator)
    count = remove_strings(
        network,
        walk.trial,
        centre,
        strings,
        ruin.longest_string,
        walk.touched,
        walk.removed,
        generator,
    )
    if other != UNROUTED:
        add(walk.touched, route)
        add(walk.touched, other)
    return count


@kernel
def _recreate(
    network: Network,
    walk: Walk,
    count: int,
    penalties: Penalties,
    allowance: float,
    discount: float,
) -> bool:
    """Reinsert the removed customers, giving up once the plan is sure to be refused."""
    for index in range(walk.touched.size[0]):
        route = walk.touched.members[index]
        allowance += penalised_cost(network, walk.current, route, penalties)
        allowance -= penalised_cost(network, walk.trial, route, penalties)
    order_removed(network, walk.removed, count, walk.generator)
    # Without the triangle inequality a later insertion can pay for an earlier one.
    patient = uniform(walk.generator) < _PATIENCE
    for index in range(count):
        limit = math.inf if patient else allowance + discount * (count - 1 - index)
        allowance -= insert_cheapest(
            network, walk.trial, walk.removed[index], limit, penalties, walk.touched, walk.generator
        )
        if allowance == -math.inf:
            return False
    return allowance > 0


@kernel
def _undo(network: Network, walk: Walk, count: int) -> None:
    for index in range(count):
        walk.trial.route_of[network.twins[walk.removed[index]]] = UNROUTED
    for index in range(walk.touched.size[0]):
        copy_route(walk.current, walk.trial, walk.touched.members[index])


@kernel
def _save_best(walk: Walk, cost: float) -> None:
    for index in range(walk.unsaved.size[0]):
        copy_route(walk.current, walk.best, walk.unsaved.members[index])
    clear(walk.unsaved)
    walk.best_cost[0] = cost


@kernel
def _totals(network: Network, fleet: Fleet) -> tuple[float, int]:
    """The plan's cost, and how many of its routes break a limit."""
    cost, broken = 0.0, 0
    for route in range(len(fleet.sizes)):
        cost += fleet.costs[route]
        broken += breaks_limits(network, fleet, route)
    return cost, broken
