"""SISR's greedy insertion with blinks: put each customer back where it costs the least."""

import math
from typing import NamedTuple

import numpy as np

from planloop.optimisation.kernels.compiled import inlined, kernel, signed
from planloop.optimisation.kernels.xorshift import Generator, below, uniform
from planloop.optimisation.routing.search.loaded.load_cache import added_excess
from planloop.optimisation.routing.search.network import Indices, Network, is_timed
from planloop.optimisation.routing.search.partners import is_barred
from planloop.optimisation.routing.search.routes import (
    UNROUTED,
    LimitPenalties,
    RouteArrays,
    RouteSet,
    add,
    measure,
    retime,
)
from planloop.optimisation.routing.search.time_windows import cheapest_in_time, overrun_through

_BLINK_RATE = 0.01
# Mostly only the routes of a customer's neighbours are tried. But a route may also pass close by
# on its way to the depot, so in a small fleet all of them are tried now and then.
_NEIGHBOURS_TRIED = 12
_FEW_VEHICLES = 100
_WIDE_RATE = 0.1


class Insertion(NamedTuple):
    """A place for a node: after `position` in `route`. A negative position means none."""

    price: float
    node: int
    route: int
    position: int


@kernel
def order_removed(network: Network, removed: Indices, count: int, generator: Generator) -> None:
    """Shuffle, then mostly sort: by largest demand, or farthest or closest to the depot."""
    for index in range(count - 1, 0, -1):
        other = below(generator, index + 1)
        removed[index], removed[other] = removed[other], removed[index]
    draw = below(generator, 11)
    if draw < 4:
        return
    keys = network.demands if draw < 8 else network.times[0]
    sign = -1.0 if draw < 10 else 1.0
    for index in range(1, count):
        node = removed[index]
        while index > 0 and sign * keys[removed[index - 1]] > sign * keys[node]:
            removed[index] = removed[index - 1]
            index -= 1
        removed[index] = node


@kernel
def insert_cheapest(
    network: Network,
    plan: RouteArrays,
    node: int,
    limit: float,
    penalties: LimitPenalties,
    touched: RouteSet,
    generator: Generator,
) -> float:
    """Insert a node and return the price, or infinity if no place costs less than `limit`."""
    best = Insertion(limit, signed(node), 0, -1)
    for turn in range(1 if network.twins[node] == node else 2):
        way = network.twins[node] if turn else node
        best = _try_routes(network, plan, way, best, penalties, touched, generator)
        best = _try_new_route(network, plan, way, best, penalties)
    if best.position < 0:
        return math.inf
    insert(network, plan, best)
    add(touched, best.route)
    return best.price


@inlined
def _try_routes(
    network: Network,
    plan: RouteArrays,
    node: int,
    best: Insertion,
    penalties: LimitPenalties,
    touched: RouteSet,
    generator: Generator,
) -> Insertion:
    # The ruined routes come first: a good price there rules out most others by their load alone.
    for index in range(touched.size[0]):
        best = _try_route(network, plan, node, touched.members[index], best, penalties, generator)
    wide = len(plan.sizes) <= _FEW_VEHICLES and uniform(generator) < _WIDE_RATE
    if wide or best.price == math.inf:
        full = network.capacity - network.demands[node] + best.price / penalties.load
        for route in range(len(plan.sizes)):
            hopeful = (
                plan.loads[route] < full or network.demands[node] * penalties.load < best.price
            )
            if hopeful and not touched.contains[route]:
                best = _try_route(network, plan, node, route, best, penalties, generator)
        return best
    last = UNROUTED
    for rank in range(1, min(_NEIGHBOURS_TRIED, network.neighbours.shape[1])):
        route = plan.route_of[network.neighbours[node, rank]]
        if route != UNROUTED and route != last and not touched.contains[route]:
            best = _try_route(network, plan, node, route, best, penalties, generator)
            last = route
    return best


@inlined
def _try_route(
    network: Network,
    plan: RouteArrays,
    node: int,
    route: int,
    best: Insertion,
    penalties: LimitPenalties,
    generator: Generator,
) -> Insertion:
    size, demand = plan.sizes[route], network.demands[node]
    overload = min(demand, max(0.0, plan.loads[route] + demand - network.capacity))
    penalty = penalties.load * overload
    if penalty >= best.price or size == 0 or size == plan.stops.shape[1] - 2:
        return best
    if is_barred(network, plan, node, route):
        return best
    if network.load_cache is not None:
        penalty += penalties.floor * added_excess(network.load_cache, plan.stops[route], size, node)
        if penalty >= best.price:
            return best
    limit = best.price - penalty
    price, position = cheapest_position(network, plan, node, route, penalties, limit, -1)
    if penalty + price < best.price and uniform(generator) < _BLINK_RATE:
        price, position = cheapest_position(network, plan, node, route, penalties, limit, position)
    if penalty + price < best.price:
        return Insertion(penalty + price, signed(node), signed(route), position)
    return best


@inlined
def _try_new_route(
    network: Network, plan: RouteArrays, node: int, best: Insertion, penalties: LimitPenalties
) -> Insertion:
    if network.costs[0, node] + network.costs[node, 0] >= best.price:
        return best
    price = new_route_price(network, plan, node, penalties)
    if price < best.price and not is_barred(network, plan, node, UNROUTED):
        for route in range(len(plan.sizes)):
            if plan.sizes[route] == 0:
                return Insertion(price, signed(node), route, 0)
    return best


@inlined
def open_route(
    network: Network, plan: RouteArrays, node: int, penalties: LimitPenalties, touched: RouteSet
) -> float:
    """Give a node a vehicle of its own. Returns the price, or infinity if none is free."""
    slot = _try_new_route(network, plan, node, Insertion(math.inf, signed(node), 0, -1), penalties)
    if slot.position >= 0:
        insert(network, plan, slot)
        add(touched, slot.route)
    return slot.price


@inlined
def cheapest_position(
    network: Network,
    plan: RouteArrays,
    node: int,
    route: int,
    penalties: LimitPenalties,
    limit: float,
    skipped: int,
) -> tuple[float, int]:
    """The cost and the position of the best insertion into a route, other than `skipped`.

    The cost includes the penalty on time, and need not be exact from `limit` up.
    """
    if network.windowed:
        return cheapest_in_time(network, plan, node, route, penalties.duration, limit, skipped)
    costs, stops, legs = network.costs, plan.stops[route], plan.legs[route]
    late = plan.durations[route] - network.max_duration
    least, chosen = math.inf, 0
    leave = costs[node, 0]
    for position in range(plan.sizes[route] + 1):
        before, after = stops[position], stops[position + 1]
        # With symmetric costs the whole scan reads one row of the matrix, once per stop.
        arrive = leave if network.symmetric else costs[before, node]
        leave = costs[node, after]
        price = np.float64(arrive + leave - legs[position])
        if is_timed(network) and price < least:
            longer = _added_duration(network, before, node, after)
            price += penalties.duration * (max(0.0, late + longer) - max(0.0, late))
        # `&` compiles without a branch, which the processor could not predict.
        if (price < least) & (position != skipped):
            least, chosen = price, position
    return least, chosen


@inlined
def new_route_price(
    network: Network, plan: RouteArrays, node: int, penalties: LimitPenalties
) -> float:
    """The penalised cost of a route that serves only this node."""
    price: float = np.float64(network.costs[0, node] + network.costs[node, 0])
    price += penalties.load * max(0.0, network.demands[node] - network.capacity)
    if network.windowed:
        return price + penalties.duration * overrun_through(network, plan, 0, node, 0)
    duration = network.times[0, node] + network.service_times[node] + network.times[node, 0]
    price += penalties.duration * max(0.0, duration - network.max_duration)
    return price


@inlined
def _added_duration(network: Network, before: int, node: int, after: int) -> float:
    times = network.times
    detour: float = times[before, node] + times[node, after] - times[before, after]
    service: float = network.service_times[node]
    return detour + service


@inlined
def insert(network: Network, plan: RouteArrays, slot: Insertion) -> None:
    """Make an insertion, and update the route's totals."""
    _, node, route, position = slot
    stops, legs = plan.stops[route], plan.legs[route]
    before, after = stops[position], stops[position + 1]
    plan.costs[route] -= legs[position]
    legs[position] = network.costs[before, node]
    stop, leg = np.uint32(node), network.costs[node, after]
    for later in range(position + 1, plan.sizes[route] + 3):
        stops[later], stop = stop, stops[later]
        legs[later], leg = leg, legs[later]
    plan.sizes[route] += 1
    plan.route_of[node] = route
    if plan.sizes[route] == 1:
        measure(network, plan, route)
        return
    plan.costs[route] += np.float64(legs[position]) + legs[position + 1]
    plan.loads[route] += network.demands[node]
    if network.windowed:
        retime(network, plan, route, position + 1, position + 1)
    elif is_timed(network):
        plan.durations[route] += _added_duration(network, before, node, after)
