"""The inequalities of the two-index routing model, as plain arrays over its links."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.routing.exact.bounds import (
    TOLERANCE,
    Reach,
    least_routes,
    vehicle_shares,
)
from planloop.optimisation.routing.exact.links import Links
from planloop.optimisation.routing.exact.separation import violated_sets
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.solvers.rows import Row

_LEAST_CUTS_PER_ROUND = 25


def model_rows(model: RoutingModel, links: Links) -> Iterator[Row]:
    """The rows that are few enough to state at the start: the same ones over any links."""
    leaving, entering = _by_node(links.tails, links.nodes), _by_node(links.heads, links.nodes)
    for customer in range(1, links.nodes):
        if links.directed:
            yield _count(leaving[customer], 1, 1)
            yield _count(entering[customer], 1, 1)
        else:
            yield _count(np.concatenate([entering[customer], leaving[customer]]), 2, 2)
    at_depot = (links.tails == 0) | (links.heads == 0)
    most_routes = links.nodes if model.vehicles is None else model.vehicles
    yield Row.of(at_depot, 2 * least_routes(model), math.inf)
    yield Row.of(at_depot, -math.inf, 2 * most_routes)
    for (low, high), times in Counter(tuple(sorted(edge)) for edge in model.fixed_edges).items():
        there = leaving[low][links.heads[leaving[low]] == high]
        back = leaving[high][links.heads[leaving[high]] == low]
        # An edge to the depot that is given twice makes a route of one.
        yield _count(np.concatenate([there, back]), 1 if low else times, math.inf)
    if 0 < model.max_duration < math.inf:
        # All routes together must fit into the shifts of the vehicles used.
        shift = model.max_duration * (1 + TOLERANCE)
        service = model.service_times[1:].sum() / shift
        driving = model.distances[links.tails, links.heads].astype(np.float64) / shift
        yield Row.of(driving - at_depot / 2, -math.inf, -service)


def _by_node(ends: Ints, nodes: int) -> list[Ints]:
    order = np.argsort(ends.astype(np.min_scalar_type(nodes)), kind="stable")
    stops = np.bincount(ends, minlength=nodes).cumsum().tolist()
    return [order[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]


def _count(columns: Ints, lower: float, upper: float) -> Row:
    return Row(columns, np.ones(len(columns)), lower, upper)


def routes_into(shares: Floats, sets: Flags) -> Floats:
    """The fewest routes that can serve each set, given the rows of `resources`."""
    routes: Floats = np.maximum(1, np.ceil((sets @ shares.T).max(axis=-1)))
    return routes


def crossing_cut(links: Links, inside: Flags, routes: float) -> Row:
    """This many routes cross the set's border, each of them twice."""
    return Row.of(inside[links.tails] != inside[links.heads], 2 * routes, math.inf)


def capacity_cut(links: Links, inside: Flags, routes: float) -> Row:
    """The degree rows give `crossing_cut` a second form, on the links within. Take the sparser."""
    tail_inside, head_inside = inside[links.tails], inside[links.heads]
    within, crossing = tail_inside & head_inside, tail_inside != head_inside
    if np.count_nonzero(within) <= np.count_nonzero(crossing):
        return Row.of(within, -math.inf, np.count_nonzero(inside) - routes)
    return Row.of(crossing, 2 * routes, math.inf)


def capacity_sets(links: Links, shares: Floats, values: Floats, seed: int) -> Flags:
    """Sets whose capacity cut a fractional solution breaks. Some may be missed."""
    used = np.flatnonzero(values > 1e-6)
    support = links.tails[used], links.heads[used], values[used]
    most = max(_LEAST_CUTS_PER_ROUND, links.nodes // 4)
    return np.concatenate([violated_sets(*support, loads, most, seed % 2**32) for loads in shares])


def broken_rows(model: RoutingModel, ways: Reach, links: Links, values: Floats) -> Iterator[Row]:
    """Cuts that a whole solution breaks. There is none exactly if it is a feasible plan."""
    loads = vehicle_shares(model)
    routes, subtours = links.decode(values)
    for stops in subtours + [route for route in routes if loads[route].sum() > 1]:
        inside = np.zeros(links.nodes, np.bool_)
        inside[stops] = True
        yield capacity_cut(links, inside, max(1, math.ceil(loads[stops].sum())))
    if model.max_duration < math.inf:
        for route in routes:
            yield from _duration_cuts(model, ways, links, route)


def _duration_cuts(
    model: RoutingModel, ways: Reach, links: Links, route: list[int]
) -> Iterator[Row]:
    """Forbid the shortest stretch of a route that is too long however it is reached and left."""
    limit = model.max_duration * (1 + TOLERANCE)
    tour = [0, *route, 0]
    legs = model.distances[tour[:-1], tour[1:]].astype(np.float64)
    service = model.service_times[route]
    if legs.sum() + service.sum() <= limit:
        return
    for size in range(2, len(route) + 1):
        for first in range(len(route) - size + 1):
            end = first + size
            within = legs[first + 1 : end].sum() + service[first:end].sum()
            if ways.out[route[first]] + within + ways.back[route[end - 1]] > limit:
                yield Row.of(links.along(route[first:end]), -math.inf, size - 2)
                return
    # Without the triangle inequality, a longer route through the same stretch may be quicker.
    # So forbid only this route. Inner links weigh 3, since an edge to the depot can count twice.
    inner = links.along(route)
    yield Row.of(links.along(tour) + 2.0 * inner, -math.inf, 3 * (len(route) - 1) + 1)
