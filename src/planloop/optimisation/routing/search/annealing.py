"""The compiled loop: ruin, recreate, then keep or undo."""

import math
from typing import NamedTuple

from planloop.optimisation.kernels.chance import below, uniform
from planloop.optimisation.kernels.compiled import inlined, kernel
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.partners import count_parted
from planloop.optimisation.routing.search.recreate import insert_cheapest, open_route, order_removed
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    LimitPenalties,
    add,
    breaks_limits,
    clear,
    copy_route,
    measure,
    penalised_cost,
)
from planloop.optimisation.routing.search.ruin import remove_strings, shed_overload
from planloop.optimisation.routing.search.state import Walk, save_best, totals, undo
from planloop.optimisation.routing.search.two_opt_star import cross_near

_PATIENCE = 0.05


class Ruin(NamedTuple):
    centres: Indices
    """Each ruin starts at one of these customers, so repeating one aims the search at it."""
    most_strings: float
    longest_string: int
    crossing_rate: float
    """The share of ruins that begin with two routes trading their ends."""
    discount: float
    """The largest discount on an edge, by which an insertion may well lower the cost."""
    opening_rate: float = 0.0
    """The share of steps that give the first customer a new route, whatever that costs."""


@kernel
def complete(
    network: Network, walk: Walk, order: Indices, penalties: LimitPenalties, shed: bool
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
    cost, broken = totals(network, trial)
    if not (broken or count_parted(network, trial)) and cost < walk.best_cost[0]:
        save_best(walk, cost)


@kernel
def iterate(
    network: Network,
    walk: Walk,
    ruin: Ruin,
    penalties: LimitPenalties,
    temperature: float,
    steps: int,
) -> int:
    """Take some steps at one temperature. Returns how many ended within all limits."""
    cost, broken = totals(network, walk.current)
    feasible_steps, parted = 0, count_parted(network, walk.current)
    for _ in range(steps):
        allowance = -temperature * math.log(1.0 - uniform(walk.generator))
        count = ruin_near(network, walk, ruin)
        is_accepted = recreate(network, walk, ruin, count, penalties, allowance)
        if is_accepted and count_parted(network, walk.trial) <= parted:
            parted = count_parted(network, walk.trial)
            for index in range(walk.touched.size[0]):
                route = walk.touched.members[index]
                cost += walk.trial.costs[route] - walk.current.costs[route]
                broken += breaks_limits(network, walk.trial, route)
                broken -= breaks_limits(network, walk.current, route)
                copy_route(walk.trial, walk.current, route)
                add(walk.unsaved, route)
            if not (broken or parted) and cost < walk.best_cost[0]:
                save_best(walk, cost)
        else:
            undo(network, walk, count)
        clear(walk.touched)
        feasible_steps += not broken
    return feasible_steps


@inlined
def ruin_near(network: Network, walk: Walk, ruin: Ruin) -> int:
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


@inlined
def recreate(
    network: Network,
    walk: Walk,
    ruin: Ruin,
    count: int,
    penalties: LimitPenalties,
    allowance: float,
) -> bool:
    """Reinsert the removed customers, giving up once the plan is sure to be refused."""
    for index in range(walk.touched.size[0]):
        route = walk.touched.members[index]
        allowance += penalised_cost(network, walk.current, route, penalties)
        allowance -= penalised_cost(network, walk.trial, route, penalties)
    order_removed(network, walk.removed, count, walk.generator)
    # Without the triangle inequality a later insertion can pay for an earlier one.
    patient = uniform(walk.generator) < _PATIENCE
    opens = ruin.opening_rate > 0 and count > 0 and uniform(walk.generator) < ruin.opening_rate
    if opens:
        price = open_route(network, walk.trial, walk.removed[0], penalties, walk.touched)
        opens = price < math.inf
        allowance -= price if opens else 0.0
    for index in range(int(opens), count):
        limit = math.inf if patient else allowance + ruin.discount * (count - 1 - index)
        allowance -= insert_cheapest(
            network, walk.trial, walk.removed[index], limit, penalties, walk.touched, walk.generator
        )
        if allowance == -math.inf:
            return False
    return allowance > 0
