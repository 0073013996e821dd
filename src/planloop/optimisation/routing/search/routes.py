"""A plan held in arrays, and the elementary changes that the search makes to it."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.optimisation.kernels.compiled import inlined, kernel, signed
from planloop.optimisation.routing.model.arrays import Routes
from planloop.optimisation.routing.search.network import Costs, Indices, Network, is_timed
from planloop.optimisation.routing.search.segments import read, update_segments, write

UNROUTED = 2**32 - 1


class RouteArrays(NamedTuple):
    """A plan, with one row per vehicle.

    A row of `stops` is the depot, `sizes` customers, and the depot.
    """

    stops: Indices
    legs: Costs
    """The cost from each stop to the next, which is quicker to read here than in the matrix."""
    sizes: Indices
    costs: Floats
    loads: Floats
    durations: Floats
    warps: Floats
    route_of: Indices
    heads: Floats
    """With windows, the `Segment` from the depot up to each node."""
    tails: Floats
    """And the one from each node back to the depot."""


class RouteSet(NamedTuple):
    """A set of route numbers that is cleared and walked in time proportional to its size."""

    members: Indices
    contains: NDArray[np.bool_]
    size: Indices


class LimitPenalties(NamedTuple):
    """The price of a unit above a route's limits. The search may pass through such plans."""

    load: float
    duration: float
    """Also of a unit of time warp."""
    floor: float = 0.0


def empty_plan(vehicles: int, longest: int, nodes: int, windowed: bool = False) -> RouteArrays:
    """A plan without customers, with room for `longest` stops on each vehicle."""
    return RouteArrays(
        stops=np.zeros((vehicles, longest + 2), np.uint32),
        legs=np.zeros((vehicles, longest + 2), np.float32),
        sizes=np.zeros(vehicles, np.uint32),
        costs=np.zeros(vehicles),
        loads=np.zeros(vehicles),
        durations=np.zeros(vehicles),
        warps=np.zeros(vehicles),
        route_of=np.full(nodes, UNROUTED, np.uint32),
        heads=np.zeros((nodes * windowed, 4)),
        tails=np.zeros((nodes * windowed, 4)),
    )


def empty_route_set(vehicles: int) -> RouteSet:
    """An empty set, with room for every vehicle's route."""
    members, contains = np.zeros(vehicles, np.uint32), np.zeros(vehicles, np.bool_)
    return RouteSet(members, contains, np.zeros(1, np.uint32))


def write_routes(plan: RouteArrays, routes: Routes) -> None:
    """Replace the plan's stops, cutting routes that do not fit. Call `measure` afterwards."""
    vehicles, width = plan.stops.shape
    routes = [route[: width - 2] for route in routes if route][:vehicles]
    sizes = np.array([len(route) for route in routes], np.intp)
    nodes = np.fromiter(chain.from_iterable(routes), np.intp)
    rows = np.repeat(np.arange(len(routes)), sizes)
    plan.sizes[:] = 0
    plan.sizes[: len(routes)] = sizes
    plan.stops[rows, 1 + np.arange(len(nodes)) - (np.cumsum(sizes) - sizes)[rows]] = nodes
    plan.stops[np.arange(vehicles), plan.sizes + 1] = 0
    plan.route_of[:] = UNROUTED
    plan.route_of[nodes] = rows


def read_routes(plan: RouteArrays) -> Routes:
    """The plan's routes that are not empty, as lists."""
    sizes = enumerate(plan.sizes.tolist())
    return [plan.stops[route, 1 : size + 1].tolist() for route, size in sizes if size]


@kernel
def add(routes: RouteSet, route: int) -> None:
    """Put a route into the set."""
    if not routes.contains[route]:
        routes.contains[route] = True
        routes.members[routes.size[0]] = route
        routes.size[0] += 1


@kernel
def clear(routes: RouteSet) -> None:
    """Empty the set."""
    for index in range(routes.size[0]):
        routes.contains[routes.members[index]] = False
    routes.size[0] = 0


@kernel
def measure(network: Network, plan: RouteArrays, route: int) -> None:
    """Look up a route's legs, and add them up."""
    stops = plan.stops[route]
    for position in range(plan.sizes[route] + 1):
        plan.legs[route, position] = network.costs[stops[position], stops[position + 1]]
    add_up(network, plan, route)


@kernel
def add_up(network: Network, plan: RouteArrays, route: int) -> None:
    """Recompute a route's totals, which also stops rounding errors from building up."""
    cost = load = duration = 0.0
    size = plan.sizes[route]
    for position in range(size + 1 if size else 0):
        node, following = plan.stops[route, position], plan.stops[route, position + 1]
        cost += plan.legs[route, position]
        load += network.demands[node]
        if is_timed(network):
            duration += network.times[node, following] + network.service_times[node]
    plan.costs[route], plan.loads[route], plan.durations[route] = cost, load, duration
    if network.windowed:
        retime(network, plan, route, 1, size)


@inlined
def retime(network: Network, plan: RouteArrays, route: int, first: int, last: int) -> None:
    """Update a route's duration and time warp after a change from position `first` to `last`."""
    stops = plan.stops[route, : plan.sizes[route] + 2]
    plan.durations[route], plan.warps[route] = update_segments(
        network.times, network.visits, plan.heads, plan.tails, stops, first, signed(last)
    )


@kernel
def breaks_limits(network: Network, plan: RouteArrays, route: int) -> bool:
    """Whether a route is overloaded, too long or late."""
    overloaded: bool = plan.loads[route] > network.capacity
    overlong: bool = plan.durations[route] > network.max_duration
    late: bool = network.windowed and plan.warps[route] > 0
    return overloaded or overlong or late


@kernel
def drives_barred(network: Network, plan: RouteArrays) -> bool:
    """Whether any route drives a barred leg."""
    for route in range(len(plan.sizes) if len(network.barred) else 0):
        for position in range(plan.sizes[route] + 1):
            if network.barred[plan.stops[route, position], plan.stops[route, position + 1]]:
                return True
    return False


@kernel
def penalised_cost(
    network: Network, plan: RouteArrays, route: int, penalties: LimitPenalties
) -> float:
    """A route's cost, plus the penalties on its excess load, duration and time warp."""
    cost: float = plan.costs[route]
    cost += penalties.load * max(0.0, plan.loads[route] - network.capacity)
    cost += penalties.duration * max(0.0, plan.durations[route] - network.max_duration)
    if network.windowed:
        cost += penalties.duration * plan.warps[route]
    return cost


@kernel
def position_of(plan: RouteArrays, node: int) -> int:
    """The position of a routed node on its route, from 1."""
    route, position = plan.route_of[node], 1
    while plan.stops[route, position] != node:
        position += 1
    return position


@kernel
def copy_route(source: RouteArrays, target: RouteArrays, route: int) -> None:
    """Copy one route, with its totals, from one plan to another."""
    for position in range(source.sizes[route] + 2):
        node = source.stops[route, position]
        target.stops[route, position] = node
        target.legs[route, position] = source.legs[route, position]
        target.route_of[node] = route
    target.sizes[route] = source.sizes[route]
    target.costs[route] = source.costs[route]
    target.loads[route] = source.loads[route]
    target.durations[route] = source.durations[route]
    if len(source.heads):
        target.warps[route] = source.warps[route]
        for position in range(source.sizes[route] + 1):
            node = source.stops[route, position]
            write(target.heads, node, read(source.heads, node))
            write(target.tails, node, read(source.tails, node))
