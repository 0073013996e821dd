"""Put customers back one by one, each where it costs the least."""

import math
from typing import NamedTuple

import numpy as np

from planloop.optimisation.kernels.chance import Generator, below, uniform
from planloop.optimisation.kernels.compiled import inlined, kernel, signed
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


class Slot(NamedTuple):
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
    keys = network.demands if draw < 8 else network.distances[0]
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
    fleet: RouteArrays,
    node: int,
    limit: float,
    penalties: LimitPenalties,
    touched: RouteSet,
    generator: Generator,
) -> float:
    """Insert a node and return the price, or infinity if no place costs less than `limit`."""
    best = Slot(limit, signed(node), 0, -1)
    for turn in range(1 if network.twins[node] == node else 2):
        way = network.twins[node] if turn else node
        best = _try_routes(network, fleet, way, best, penalties, touched, generator)
        best = _try_new_route(network, fleet, way, best, penalties)
    if best.position < 0:
        return math.inf
    insert(network, fleet, best)
    add(touched, best.route)
    return best.price


@inlined
def _try_routes(
    network: Network,
    fleet: RouteArrays,
    node: int,
    best: Slot,
    penalties: LimitPenalties,
    touched: RouteSet,
    generator: Generator,
) -> Slot:
    # The ruined routes come first: a good price there rules out most others by their load alone.
    for index in range(touched.size[0]):
        best = _try_route(network, fleet, node, touched.members[index], best, penalties, generator)
    wide = len(fleet.sizes) <= _FEW_VEHICLES and uniform(generator) < _WIDE_RATE
    if wide or best.price == math.inf:
        full = network.capacity - network.demands[node] + best.price / penalties.load
        for route in range(len(fleet.sizes)):
            hopeful = (
                fleet.loads[route] < full or network.demands[node] * penalties.load < best.price
            )
            if hopeful and not touched.contains[route]:
                best = _try_route(network, fleet, node, route, best, penalties, generator)
        return best
    last = UNROUTED
    for rank in range(1, min(_NEIGHBOURS_TRIED, network.neighbours.shape[1])):
        route = fleet.route_of[network.neighbours[node, rank]]
        if route != UNROUTED and route != last and not touched.contains[route]:
            best = _try_route(network, fleet, node, route, best, penalties, generator)
            last = route
    return best


@inlined
def _try_route(
    network: Network,
    fleet: RouteArrays,
    node: int,
    route: int,
    best: Slot,
    penalties: LimitPenalties,
    generator: Generator,
) -> Slot:
    size, demand = fleet.sizes[route], network.demands[node]
    overload = min(demand, max(0.0, fleet.loads[route] + demand - network.capacity))
    surcharge = penalties.load * overload
    if surcharge >= best.price or size == 0 or size == fleet.stops.shape[1] - 2:
        return best
    if is_barred(network, fleet, node, route):
        return best
    if network.stowage is not None:
        surcharge += penalties.floor * added_excess(network.stowage, fleet.stops[route], size, node)
        if surcharge >= best.price:
            return best
    limit = best.price - surcharge
    price, position = cheapest_position(network, fleet, node, route, penalties, limit, -1)
    if surcharge + price < best.price and uniform(generator) < _BLINK_RATE:
        price, position = cheapest_position(network, fleet, node, route, penalties, limit, position)
    if surcharge + price < best.price:
        return Slot(surcharge + price, signed(node), signed(route), position)
    return best


@inlined
def _try_new_route(
    network: Network, fleet: RouteArrays, node: int, best: Slot, penalties: LimitPenalties
) -> Slot:
    if network.costs[0, node] + network.costs[node, 0] >= best.price:
        return best
    price = lone_price(network, fleet, node, penalties)
    if price < best.price and not is_barred(network, fleet, node, UNROUTED):
        for route in range(len(fleet.sizes)):
            if fleet.sizes[route] == 0:
                return Slot(price, signed(node), route, 0)
    return best


@inlined
def open_route(
    network: Network, fleet: RouteArrays, node: int, penalties: LimitPenalties, touched: RouteSet
) -> float:
    """Give a node a vehicle of its own. Returns the price, or infinity if none is free."""
    slot = _try_new_route(network, fleet, node, Slot(math.inf, signed(node), 0, -1), penalties)
    if slot.position >= 0:
        insert(network, fleet, slot)
        add(touched, slot.route)
    return slot.price


@inlined
def cheapest_position(
    network: Network,
    fleet: RouteArrays,
    node: int,
    route: int,
    penalties: LimitPenalties,
    limit: float,
    skipped: int,
) -> tuple[float, int]:
    """The price in distance and time, which need not be exact from `limit` up, and the place."""
    if network.windowed:
        return cheapest_in_time(network, fleet, node, route, penalties.duration, limit, skipped)
    costs, stops, legs = network.costs, fleet.stops[route], fleet.legs[route]
    late = fleet.durations[route] - network.max_duration
    least, chosen = math.inf, 0
    leave = costs[node, 0]
    for position in range(fleet.sizes[route] + 1):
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
def lone_price(network: Network, fleet: RouteArrays, node: int, penalties: LimitPenalties) -> float:
    price: float = np.float64(network.costs[0, node] + network.costs[node, 0])
    price += penalties.load * max(0.0, network.demands[node] - network.capacity)
    if network.windowed:
        return price + penalties.duration * overrun_through(network, fleet, 0, node, 0)
    duration = network.distances[0, node] + network.service_times[node] + network.distances[node, 0]
    price += penalties.duration * max(0.0, duration - network.max_duration)
    return price


@inlined
def _added_duration(network: Network, before: int, node: int, after: int) -> float:
    distances = network.distances
    detour: float = distances[before, node] + distances[node, after] - distances[before, after]
    service: float = network.service_times[node]
    return detour + service


@inlined
def insert(network: Network, fleet: RouteArrays, slot: Slot) -> None:
    _, node, route, position = slot
    stops, legs = fleet.stops[route], fleet.legs[route]
    before, after = stops[position], stops[position + 1]
    fleet.costs[route] -= legs[position]
    legs[position] = network.costs[before, node]
    stop, leg = np.uint32(node), network.costs[node, after]
    for later in range(position + 1, fleet.sizes[route] + 3):
        stops[later], stop = stop, stops[later]
        legs[later], leg = leg, legs[later]
    fleet.sizes[route] += 1
    fleet.route_of[node] = route
    if fleet.sizes[route] == 1:
        measure(network, fleet, route)
        return
    fleet.costs[route] += np.float64(legs[position]) + legs[position + 1]
    fleet.loads[route] += network.demands[node]
    if network.windowed:
        retime(network, fleet, route, position + 1, position + 1)
    elif is_timed(network):
        fleet.durations[route] += _added_duration(network, before, node, after)
