"""The 2-opt* move: two routes swap their ends, which moving a few customers seldom achieves."""

from planloop.optimisation.kernels.compiled import inlined, kernel, signed
from planloop.optimisation.kernels.xorshift import Generator, below
from planloop.optimisation.routing.search.network import Indices, Network
from planloop.optimisation.routing.search.routes import UNROUTED, RouteArrays, measure, position_of
from planloop.optimisation.routing.search.time_windows import overrun, overrun_between

_NEIGHBOURS = 16
_ATTEMPTS = 6
# The ruin that follows can take about this share of a vehicle's load off it.
_OVERLOAD = 0.1


@kernel
def two_opt_star(
    network: Network, plan: RouteArrays, node: int, spare: Indices, generator: Generator
) -> int:
    """Join `node` to a neighbour in another route. Returns that route, or `UNROUTED`."""
    route = signed(plan.route_of[node])
    if route == UNROUTED:
        return UNROUTED
    for _ in range(_ATTEMPTS):
        rank = below(generator, min(_NEIGHBOURS, network.neighbours.shape[1]))
        neighbour = network.neighbours[node, rank]
        other = signed(plan.route_of[neighbour])
        if other in (UNROUTED, route):
            continue
        # The node ends its route's head or begins its tail, and the neighbour does the opposite.
        side = below(generator, 2)
        turn = network.symmetric and not network.windowed and below(generator, 2) == 1
        cut = position_of(plan, node) - side
        other_cut = position_of(plan, neighbour) - (side if turn else 1 - side)
        if network.windowed and not _is_timely(network, plan, route, cut, other, other_cut):
            continue
        head = _head_load(network, plan, route, cut)
        tail = _head_load(network, plan, other, other_cut)
        if turn:
            other_cut = plan.sizes[other] - other_cut
        else:
            tail = plan.loads[other] - tail
        heaviest = max(head + tail, plan.loads[route] + plan.loads[other] - head - tail)
        longest = max(cut - other_cut + plan.sizes[other], other_cut - cut + plan.sizes[route])
        if heaviest > (1 + _OVERLOAD) * network.capacity or longest > plan.stops.shape[1] - 2:
            continue
        if turn:
            _reverse(plan, other)
        swap_tails(network, plan, route, cut, other, other_cut, spare)
        return other
    return UNROUTED


@kernel
def swap_tails(
    network: Network,
    plan: RouteArrays,
    one: int,
    cut: int,
    other: int,
    other_cut: int,
    spare: Indices,
) -> None:
    """Give each of two routes the other's stops after its cut."""
    length, other_length = plan.sizes[one] - cut, plan.sizes[other] - other_cut
    for index in range(length):
        spare[index] = plan.stops[one, cut + 1 + index]
    _write_tail(network, plan, one, cut, plan.stops[other, other_cut + 1 :], other_length)
    _write_tail(network, plan, other, other_cut, spare, length)


@inlined
def _write_tail(
    network: Network, plan: RouteArrays, route: int, cut: int, tail: Indices, length: int
) -> None:
    for index in range(length):
        plan.stops[route, cut + 1 + index] = tail[index]
        plan.route_of[tail[index]] = route
    plan.stops[route, cut + length + 1] = 0
    plan.sizes[route] = cut + length
    measure(network, plan, route)


@inlined
def _is_timely(
    network: Network, plan: RouteArrays, one: int, cut: int, other: int, other_cut: int
) -> bool:
    """Whether one of the two joints holds. The ruin that follows may mend the other."""
    stops, others = plan.stops[one], plan.stops[other]
    forth = overrun_between(network, plan, stops[cut], others[other_cut + 1])
    back = overrun_between(network, plan, others[other_cut], stops[cut + 1])
    return min(forth, back) <= overrun(network, plan, one) + overrun(network, plan, other)


@inlined
def _head_load(network: Network, plan: RouteArrays, route: int, cut: int) -> float:
    load = 0.0
    for position in range(1, cut + 1):
        load += network.demands[plan.stops[route, position]]
    return load


@inlined
def _reverse(plan: RouteArrays, route: int) -> None:
    stops, size = plan.stops[route], plan.sizes[route]
    for left in range(1, size // 2 + 1):
        stops[left], stops[size + 1 - left] = stops[size + 1 - left], stops[left]
