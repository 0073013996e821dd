"""The price of a customer in a given route, and putting it there."""

import math
from typing import NamedTuple

import numpy as np

from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.routing.search.fleet import Fleet, Penalties, measure, retime
from planloop.optimisation.routing.search.network import Network, is_timed
from planloop.optimisation.routing.search.schedule import cheapest_in_time, overrun_through


class Slot(NamedTuple):
    """A place for a node: after `position` in `route`. A negative position means none."""

    price: float
    node: int
    route: int
    position: int


@inlined
def cheapest_position(
    network: Network,
    fleet: Fleet,
    node: int,
    route: int,
    penalties: Penalties,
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
def lone_price(network: Network, fleet: Fleet, node: int, penalties: Penalties) -> float:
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
def insert(network: Network, fleet: Fleet, slot: Slot) -> None:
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
