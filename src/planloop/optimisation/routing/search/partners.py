"""Keep the customers that must share a route together."""

from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.search.network import Network
from planloop.optimisation.routing.search.routes import UNROUTED, RouteArrays


def without_parted(model: RoutingModel, routes: Routes) -> Routes:
    """The routes without each group that they part, so that it is inserted anew as a whole."""
    if not model.together:
        return routes
    members = [set(route) for route in routes]
    parted = {
        node
        for group in model.together
        if not any(route.issuperset(group) for route in members)
        for node in group
    }
    return [[node for node in route if node not in parted] for route in routes]


@inlined
def is_barred(network: Network, plan: RouteArrays, node: int, route: int) -> bool:
    """Whether a partner of the node is on another route, which has a place left for it."""
    if not len(network.partners):
        return False
    partner = network.partners[node]
    while partner != node and plan.route_of[partner] == UNROUTED:
        partner = network.partners[partner]
    home = plan.route_of[partner]
    if partner == node or home == route:
        return False
    has_room: bool = plan.sizes[home] < plan.stops.shape[1] - 2
    return has_room


@inlined
def count_parted(network: Network, plan: RouteArrays) -> int:
    """How many nodes are on another route than their next partner."""
    count = 0
    for node in range(1, len(network.partners)):
        count += plan.route_of[node] != plan.route_of[network.partners[node]]
    return count
