"""Dynamic programming over sets of stops, where a stop is a customer or a whole fixed chain.

With few stops, as edge fixing often leaves, this ends before a linear programme is even built.
"""

import math

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.exact.bounds import TOLERANCE, orders_by_time, vehicle_shares
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.routing.model.contraction import contract, count_stops

_MAX_STOPS = 16
_MAX_LOADS = 2**14
# The work grows as 3 to the number of stops, and cannot be interrupted.
_SECONDS_PER_STEP = 5e-10


def optimal_routes(model: RoutingModel, deadline: Deadline) -> Routes | None:
    """An optimal plan. None if there are too many sets, or the best plan breaks a limit."""
    stops = count_stops(model)
    if stops > _MAX_STOPS or deadline.remaining < _SECONDS_PER_STEP * 3**stops:
        return None
    chains = contract(model)
    shares = vehicle_shares(chains.model)
    # Few routes have room for a heavy stop, so placing those first keeps the partition small.
    bits, firsts = chains.stop_bits()
    loads = np.flatnonzero(_set_sums(shares[firsts]) <= 1)
    if len(loads) > _MAX_LOADS:
        return None
    costs = np.where(chains.costs < chains.prohibitive, chains.costs, math.inf)
    rows = np.zeros(2**stops, np.int64)
    rows[loads] = np.arange(len(loads))
    paths = _shortest_paths(costs, bits, loads, rows)
    lengths = np.full(2**stops, math.inf)
    lengths[loads] = (paths + costs[:, 0]).min(axis=1)
    longest = model.max_duration * (1 + TOLERANCE)
    if longest < math.inf and not orders_by_time(model):
        # A set's service time is the same in any order, so its shortest route is its quickest.
        service = _set_sums(np.array([model.service_times[chains.paths[n]].sum() for n in firsts]))
        lengths[lengths + service > longest] = math.inf
    last_routes = _partition(lengths)
    routes, served = [], 2**stops - 1
    while last := int(last_routes[served]):
        routes.append(_driving_order(last, costs, bits, paths, rows))
        served ^= last
    if served or (model.vehicles is not None and len(routes) > model.vehicles):
        return None
    routes = chains.expand(routes)
    if orders_by_time(model) and any(_duration(model, route) > longest for route in routes):
        return None
    return routes


def _duration(model: RoutingModel, route: list[int]) -> float:
    return float(model.times[[0, *route], [*route, 0]].sum() + model.service_times[route].sum())


def _set_sums(values: Floats) -> Floats:
    """The sum over every set, at the index whose bits are its members."""
    sums = np.zeros(1)
    for value in values.tolist():
        sums = np.concatenate([sums, sums + value])
    return sums


def _driving_order(members: int, costs: Floats, bits: Ints, paths: Floats, rows: Ints) -> list[int]:
    backwards = [0]
    while members:
        backwards.append(int((paths[rows[members]] + costs[:, backwards[-1]]).argmin()))
        members ^= int(bits[backwards[-1]])
    return backwards[:0:-1]


@compiled
def _shortest_paths(costs: Floats, bits: Ints, loads: Ints, rows: Ints) -> Floats:
    """For each load that fits and each node, the shortest way through the load that ends there."""
    paths = np.full((len(loads), len(bits)), math.inf)
    paths[0, 0] = 0.0
    for row in range(1, len(loads)):
        for last in range(1, len(bits)):
            if not loads[row] & bits[last]:
                continue
            earlier, shortest = rows[loads[row] ^ bits[last]], math.inf
            for before in range(len(bits)):
                shortest = min(shortest, paths[earlier, before] + costs[before, last])
            paths[row, last] = shortest
    return paths


@compiled
def _partition(lengths: Floats) -> Ints:
    """The last route of the cheapest way to serve each set, or 0 where none was found.

    Each route serves the first stop still waiting, so no plan is reached in two orders.
    """
    everyone = len(lengths) - 1
    cheapest, last_routes = np.full(len(lengths), math.inf), np.zeros(len(lengths), np.int64)
    cheapest[0] = 0.0
    for served in range(everyone):
        if cheapest[served] == math.inf:
            continue
        waiting = everyone ^ served
        first = waiting & -waiting
        others = waiting ^ first
        company = 0
        while True:
            route = first | company
            cost = cheapest[served] + lengths[route]
            if cost < cheapest[served | route]:
                cheapest[served | route], last_routes[served | route] = cost, route
            if company == others:
                break
            company = (company - others) & others
    return last_routes
