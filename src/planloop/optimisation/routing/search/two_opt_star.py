"""Let two routes trade their ends, which moving a few customers at a time seldom achieves."""

from planloop.optimisation.kernels.chance import Generator, below
from planloop.optimisation.kernels.compiled import inlined, kernel, signed
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import UNROUTED, RouteArrays, measure, position_of
from planloop.optimisation.routing.search.time_windows import overrun, overrun_between

_NEIGHBOURS = 16
_ATTEMPTS = 6
# The ruin that follows can take about this share of a vehicle's load off it.
_OVERLOAD = 0.1


@kernel
def cross_near(
    network: Network, fleet: RouteArrays, node: int, spare: Indices, generator: Generator
) -> int:
    """Join `node` to a neighbour in another route. Returns that route, or `UNROUTED`."""
    route = signed(fleet.route_of[node])
    if route == UNROUTED:
        return UNROUTED
    for _ in range(_ATTEMPTS):
        rank = below(generator, min(_NEIGHBOURS, network.neighbours.shape[1]))
        neighbour = network.neighbours[node, rank]
        other = signed(fleet.route_of[neighbour])
        if other in (UNROUTED, route):
            continue
        # The node ends its route's head or begins its tail, and the neighbour does the opposite.
        side = below(generator, 2)
        turn = network.symmetric and not network.windowed and below(generator, 2) == 1
        cut = position_of(fleet, node) - side
        other_cut = position_of(fleet, neighbour) - (side if turn else 1 - side)
        if network.windowed and not _is_timely(network, fleet, route, cut, other, other_cut):
            continue
        head = _head_load(network, fleet, route, cut)
        tail = _head_load(network, fleet, other, other_cut)
        if turn:
            other_cut = fleet.sizes[other] - other_cut
        else:
            tail = fleet.loads[other] - tail
        heaviest = max(head + tail, fleet.loads[route] + fleet.loads[other] - head - tail)
        longest = max(cut - other_cut + fleet.sizes[other], other_cut - cut + fleet.sizes[route])
        if heaviest > (1 + _OVERLOAD) * network.capacity or longest > fleet.stops.shape[1] - 2:
            continue
        if turn:
            _reverse(fleet, other)
        swap_tails(network, fleet, route, cut, other, other_cut, spare)
        return other
    return UNROUTED


@kernel
def swap_tails(
    network: Network,
    fleet: RouteArrays,
    one: int,
    cut: int,
    other: int,
    other_cut: int,
    spare: Indices,
) -> None:
    """Each route keeps its stops up to its cut, and gets the other's rest."""
    length, other_length = fleet.sizes[one] - cut, fleet.sizes[other] - other_cut
    for index in range(length):
        spare[index] = fleet.stops[one, cut + 1 + index]
    _write_tail(network, fleet, one, cut, fleet.stops[other, other_cut + 1 :], other_length)
    _write_tail(network, fleet, other, other_cut, spare, length)


@inlined
def _write_tail(
    network: Network, fleet: RouteArrays, route: int, cut: int, tail: Indices, length: int
) -> None:
    for index in range(length):
        fleet.stops[route, cut + 1 + index] = tail[index]
        fleet.route_of[tail[index]] = route
    fleet.stops[route, cut + length + 1] = 0
    fleet.sizes[route] = cut + length
    measure(network, fleet, route)


@inlined
def _is_timely(
    network: Network, fleet: RouteArrays, one: int, cut: int, other: int, other_cut: int
) -> bool:
    """Whether one of the two joints holds. The ruin that follows may mend the other."""
    stops, others = fleet.stops[one], fleet.stops[other]
    forth = overrun_between(network, fleet, stops[cut], others[other_cut + 1])
    back = overrun_between(network, fleet, others[other_cut], stops[cut + 1])
    return min(forth, back) <= overrun(network, fleet, one) + overrun(network, fleet, other)


@inlined
def _head_load(network: Network, fleet: RouteArrays, route: int, cut: int) -> float:
    load = 0.0
    for position in range(1, cut + 1):
        load += network.demands[fleet.stops[route, position]]
    return load


@inlined
def _reverse(fleet: RouteArrays, route: int) -> None:
    stops, size = fleet.stops[route], fleet.sizes[route]
    for left in range(1, size // 2 + 1):
        stops[left], stops[size + 1 - left] = stops[size + 1 - left], stops[left]
