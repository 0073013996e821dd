"""The compiled loop: ruin, recreate, then keep or undo."""

import math
from typing import NamedTuple

from planloop.optimisation.kernels.compiled import inlined, kernel
from planloop.optimisation.kernels.xorshift import below, uniform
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
from planloop.optimisation.routing.search.state import SearchState, save_best, totals, undo
from planloop.optimisation.routing.search.two_opt_star import two_opt_star


class Ruin(NamedTuple):
    """The parameters of a step's removals."""

    centres: Indices
    """Each ruin starts at one of these customers, so a repeated one is chosen more often."""
    max_strings: float
    longest_string: int
    crossing_rate: float
    """The share of ruins that begin with a 2-opt* move."""
    discount: float
    """The largest discount on an edge, by which an insertion may well lower the cost."""
    opening_rate: float = 0.0
    """The share of steps that give the first customer a new route, whatever that costs."""
    patience: float = 0.05
    """The share of steps that reinsert every customer before they are judged."""


@kernel
def complete(
    network: Network, state: SearchState, order: Indices, penalties: LimitPenalties, shed: bool
) -> None:
    """Make the routes written into `trial` the current plan, adding whoever is missing."""
    trial = state.trial
    for route in range(len(trial.sizes)):
        measure(network, trial, route)
        if shed:
            shed_overload(network, trial, route)
    for index in range(len(order)):
        node = order[index]
        if trial.route_of[node] == UNROUTED and trial.route_of[network.twins[node]] == UNROUTED:
            insert_cheapest(
                network, trial, node, math.inf, penalties, state.touched, state.generator
            )
            clear(state.touched)
    for route in range(len(trial.sizes)):
        copy_route(trial, state.current, route)
        add(state.unsaved, route)
    cost, broken = totals(network, trial)
    if not (broken or count_parted(network, trial)) and cost < state.best_cost[0]:
        save_best(network, state, cost)


@kernel
def iterate(
    network: Network,
    state: SearchState,
    ruin: Ruin,
    penalties: LimitPenalties,
    temperature: float,
    steps: int,
) -> int:
    """Take some steps at one temperature. Returns how many ended within all limits."""
    cost, broken = totals(network, state.current)
    feasible_steps, parted = 0, count_parted(network, state.current)
    for _ in range(steps):
        allowance = -temperature * math.log(1.0 - uniform(state.generator))
        count = ruin_near(network, state, ruin)
        is_accepted = recreate(network, state, ruin, count, penalties, allowance)
        if is_accepted and count_parted(network, state.trial) <= parted:
            parted = count_parted(network, state.trial)
            for index in range(state.touched.size[0]):
                route = state.touched.members[index]
                cost += state.trial.costs[route] - state.current.costs[route]
                broken += breaks_limits(network, state.trial, route)
                broken -= breaks_limits(network, state.current, route)
                copy_route(state.trial, state.current, route)
                add(state.unsaved, route)
            if not (broken or parted) and cost < state.best_cost[0]:
                save_best(network, state, cost)
        else:
            undo(network, state, count)
        clear(state.touched)
        feasible_steps += not broken
    return feasible_steps


@inlined
def ruin_near(network: Network, state: SearchState, ruin: Ruin) -> int:
    """Remove strings around a random centre from `trial`. Returns how many customers went."""
    generator = state.generator
    centre = ruin.centres[below(generator, len(ruin.centres))]
    strings = 1 + int(uniform(generator) * ruin.max_strings)
    route, other = state.trial.route_of[centre], UNROUTED
    if uniform(generator) < ruin.crossing_rate:
        other = two_opt_star(network, state.trial, centre, state.removed, generator)
    count = remove_strings(
        network,
        state.trial,
        centre,
        strings,
        ruin.longest_string,
        state.touched,
        state.removed,
        generator,
    )
    if other != UNROUTED:
        add(state.touched, route)
        add(state.touched, other)
    return count


@inlined
def recreate(
    network: Network,
    state: SearchState,
    ruin: Ruin,
    count: int,
    penalties: LimitPenalties,
    allowance: float,
) -> bool:
    """Reinsert the removed customers, and return whether the cost rose by less than `allowance`.

    It gives up early once the step is sure to be rejected.
    """
    for index in range(state.touched.size[0]):
        route = state.touched.members[index]
        allowance += penalised_cost(network, state.current, route, penalties)
        allowance -= penalised_cost(network, state.trial, route, penalties)
    order_removed(network, state.removed, count, state.generator)
    # Without the triangle inequality a later insertion can pay for an earlier one.
    patient = uniform(state.generator) < ruin.patience
    opens = ruin.opening_rate > 0 and count > 0 and uniform(state.generator) < ruin.opening_rate
    if opens:
        price = open_route(network, state.trial, state.removed[0], penalties, state.touched)
        opens = price < math.inf
        allowance -= price if opens else 0.0
    for index in range(int(opens), count):
        limit = math.inf if patient else allowance + ruin.discount * (count - 1 - index)
        allowance -= insert_cheapest(
            network,
            state.trial,
            state.removed[index],
            limit,
            penalties,
            state.touched,
            state.generator,
        )
        if allowance == -math.inf:
            return False
    return allowance > 0
