"""The rows of the two-index formulation, and the separation of its capacity cuts.

A set S needs k(S) = max(1, ceil(load(S))) routes, with loads as shares of a vehicle. The flow that
enters it is |S| minus the flow inside it. Where that is below k(S), a rounded capacity cut is
violated. Separation is NP-hard, so it is a heuristic here: shrink, then grow sets greedily.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.routing.exact.bounds import (
    TOLERANCE,
    DepotDistances,
    least_routes,
    vehicle_shares,
)
from planloop.optimisation.routing.exact.edges import EdgeSet
from planloop.optimisation.routing.model.arrays import RoutingModel
from planloop.optimisation.solvers.rows import Row

_MIN_VIOLATION = 0.01
# Growing every set to full size is cubic. This caps a call at some hundredths of a second.
_MAX_STEPS = 5_000_000

_MIN_CUTS_PER_ROUND = 25


def model_rows(model: RoutingModel, edges: EdgeSet) -> Iterator[Row]:
    """The rows that are few enough to state at the start: the same ones over any edges."""
    leaving, entering = _by_node(edges.tails, edges.nodes), _by_node(edges.heads, edges.nodes)
    for customer in range(1, edges.nodes):
        if edges.directed:
            yield _count(leaving[customer], 1, 1)
            yield _count(entering[customer], 1, 1)
        else:
            yield _count(np.concatenate([entering[customer], leaving[customer]]), 2, 2)
    at_depot = (edges.tails == 0) | (edges.heads == 0)
    most_routes = edges.nodes if model.vehicles is None else model.vehicles
    yield Row.of(at_depot, 2 * least_routes(model), math.inf)
    yield Row.of(at_depot, -math.inf, 2 * most_routes)
    for (low, high), times in Counter(tuple(sorted(edge)) for edge in model.fixed_edges).items():
        there = leaving[low][edges.heads[leaving[low]] == high]
        back = leaving[high][edges.heads[leaving[high]] == low]
        # An edge to the depot that is given twice makes a route of one.
        yield _count(np.concatenate([there, back]), 1 if low else times, math.inf)
    if 0 < model.max_duration < math.inf:
        # All routes together must fit into the shifts of the vehicles used.
        shift = model.max_duration * (1 + TOLERANCE)
        service = model.service_times[1:].sum() / shift
        driving = model.times[edges.tails, edges.heads].astype(np.float64) / shift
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


def crossing_cut(edges: EdgeSet, inside: Flags, routes: float) -> Row:
    """The cut that makes this many routes cross the set's border, each of them twice."""
    return Row.of(inside[edges.tails] != inside[edges.heads], 2 * routes, math.inf)


def capacity_cut(edges: EdgeSet, inside: Flags, routes: float) -> Row:
    """The sparser of `crossing_cut` and its equivalent form on the edges within the set."""
    tail_inside, head_inside = inside[edges.tails], inside[edges.heads]
    within, crossing = tail_inside & head_inside, tail_inside != head_inside
    if np.count_nonzero(within) <= np.count_nonzero(crossing):
        return Row.of(within, -math.inf, np.count_nonzero(inside) - routes)
    return Row.of(crossing, 2 * routes, math.inf)


def capacity_sets(edges: EdgeSet, shares: Floats, values: Floats, seed: int) -> Flags:
    """Sets whose capacity cut a fractional solution breaks. Some may be missed."""
    used = np.flatnonzero(values > 1e-6)
    support = edges.tails[used], edges.heads[used], values[used]
    most = max(_MIN_CUTS_PER_ROUND, edges.nodes // 4)
    return np.concatenate([_violated_sets(*support, loads, most, seed % 2**32) for loads in shares])


def broken_rows(
    model: RoutingModel, depot: DepotDistances, edges: EdgeSet, values: Floats
) -> Iterator[Row]:
    """Cuts that an integral solution breaks. There is none exactly if it is feasible."""
    loads = vehicle_shares(model)
    routes, subtours = edges.decode(values)
    for stops in subtours + [route for route in routes if loads[route].sum() > 1]:
        inside = np.zeros(edges.nodes, np.bool_)
        inside[stops] = True
        yield capacity_cut(edges, inside, max(1, math.ceil(loads[stops].sum())))
    if model.max_duration < math.inf:
        for route in routes:
            yield from _duration_cuts(model, depot, edges, route)


def _duration_cuts(
    model: RoutingModel, depot: DepotDistances, edges: EdgeSet, route: list[int]
) -> Iterator[Row]:
    """Forbid the shortest stretch of a route that is too long however it is reached and left."""
    limit = model.max_duration * (1 + TOLERANCE)
    tour = [0, *route, 0]
    legs = model.times[tour[:-1], tour[1:]].astype(np.float64)
    service = model.service_times[route]
    if legs.sum() + service.sum() <= limit:
        return
    for size in range(2, len(route) + 1):
        for first in range(len(route) - size + 1):
            end = first + size
            within = legs[first + 1 : end].sum() + service[first:end].sum()
            if depot.out[route[first]] + within + depot.back[route[end - 1]] > limit:
                yield Row.of(edges.along(route[first:end]), -math.inf, size - 2)
                return
    # Without the triangle inequality, a longer route through the same stretch may be quicker.
    # So forbid only this route. Inner edges weigh 3, since an edge to the depot can count twice.
    inner = edges.along(route)
    yield Row.of(edges.along(tour) + 2.0 * inner, -math.inf, 3 * (len(route) - 1) + 1)


class _ShrunkGraph(NamedTuple):
    """The customers, merged wherever a whole unit of flow joins them. That hides no cut."""

    of_node: Ints
    flows: Floats
    entering: Floats
    loads: Floats


class _ViolatedSets(NamedTuple):
    """Distinct sets of groups. A new one replaces the least violated."""

    members: Flags
    violations: Floats
    keys: Ints


@compiled
def _routes_needed(load: float) -> int:
    return max(1, math.ceil(load))


@compiled
def _merge(tails: Ints, heads: Ints, values: Floats, loads: Floats) -> _ShrunkGraph:
    nodes = len(loads)
    flows = np.zeros((nodes, nodes))
    for edge in range(len(values)):
        if tails[edge] and heads[edge]:
            flows[tails[edge], heads[edge]] += values[edge]
            flows[heads[edge], tails[edge]] += values[edge]
    leader, entering, loads = np.arange(nodes), np.ones(nodes), loads.copy()
    merging = True
    while merging:
        merging = False
        for edge in range(len(values)):
            kept, gone = leader[tails[edge]], leader[heads[edge]]
            if kept == gone or flows[kept, gone] < 1 - 1e-6:
                continue
            # A group that is violated already is a stronger cut than the union would be.
            if _routes_needed(loads[kept]) - entering[kept] > _MIN_VIOLATION:
                continue
            if _routes_needed(loads[gone]) - entering[gone] > _MIN_VIOLATION:
                continue
            entering[kept] += entering[gone] - flows[kept, gone]
            loads[kept] += loads[gone]
            for node in range(nodes):
                flows[kept, node] += flows[gone, node]
                flows[node, kept] = flows[kept, node]
                if leader[node] == gone:
                    leader[node] = kept
            flows[kept, kept] = 0.0
            merging = True
    leaders = np.flatnonzero(leader == np.arange(nodes))[1:]
    between = np.empty((len(leaders), len(leaders)))
    for row in range(len(leaders)):
        for column in range(len(leaders)):
            between[row, column] = flows[leaders[row], leaders[column]]
    return _ShrunkGraph(
        np.searchsorted(leaders, leader), between, entering[leaders], loads[leaders]
    )


@compiled
def _keep(found: _ViolatedSets, inside: Flags, key: int, violation: float) -> None:
    if violation < _MIN_VIOLATION:
        return
    weakest = 0
    for row in range(len(found.keys)):
        if found.keys[row] == key:
            return
        if found.violations[row] < found.violations[weakest]:
            weakest = row
    if violation > found.violations[weakest]:
        found.violations[weakest], found.keys[weakest] = violation, key
        for group in range(len(inside)):
            found.members[weakest, group] = inside[group]


@compiled
def _grow(groups: _ShrunkGraph, first: int, size: int, keys: Ints, found: _ViolatedSets) -> None:
    """Add the group that raises the entering flow least, and look one move aside at each size.

    Only the best set on the way is kept, because the others are much like it.
    """
    count = len(groups.loads)
    inside, attached = np.zeros(count, np.bool_), np.zeros(count)
    entering, load, key, group = 0.0, 0.0, 0, first
    appeal = np.random.random() * groups.loads + 1e-3 * np.random.random(count)
    best, best_key, best_violation = inside.copy(), 0, 0.0
    for _ in range(size):
        inside[group] = True
        entering += groups.entering[group] - attached[group]
        load, key = load + groups.loads[group], key ^ keys[group]
        for other in range(count):
            attached[other] += groups.flows[group, other]
        if _routes_needed(load) - entering > best_violation + _MIN_VIOLATION:
            best, best_key, best_violation = inside.copy(), key, _routes_needed(load) - entering
        top = -math.inf
        for other in range(count):
            sign = -1.0 if inside[other] else 1.0
            rise = sign * (groups.entering[other] - attached[other])
            violation = _routes_needed(load + sign * groups.loads[other]) - entering - rise
            if violation > best_violation + _MIN_VIOLATION and key != keys[other]:
                best, best_key, best_violation = inside.copy(), key ^ keys[other], violation
                best[other] = not inside[other]
            if not inside[other] and appeal[other] - rise > top:
                top, group = appeal[other] - rise, other
    _keep(found, best, best_key, best_violation)


@compiled
def _violated_sets(
    tails: Ints, heads: Ints, values: Floats, loads: Floats, most: int, seed: int
) -> Flags:
    """Up to `most` rows that flag the nodes of a violated set, the most violated first."""
    np.random.seed(seed)
    groups = _merge(tails, heads, values, loads)
    count = len(groups.loads)
    found = _ViolatedSets(
        np.zeros((most, count), np.bool_), np.zeros(most), np.zeros(most, np.int64)
    )
    keys = np.random.randint(1, 2**62, count)
    affordable = max(1, _MAX_STEPS // count**2)
    for turn, first in enumerate(np.argsort(keys)):
        _grow(groups, first, count if turn < affordable else affordable, keys, found)
    order = np.argsort(-found.violations)[: np.count_nonzero(found.violations)]
    sets = np.zeros((len(order), len(loads)), np.bool_)
    for row in range(len(order)):
        for node in range(1, len(loads)):
            sets[row, node] = found.members[order[row], groups.of_node[node]]
    return sets
