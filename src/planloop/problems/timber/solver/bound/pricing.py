"""Pricing: a truck type's cheapest duties, by labelling a shortest path of limited duration."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, subroutine
from planloop.problems.timber.solver.graph import TimeSpaceGraph

# A path is dropped unless it can gain this share of what the best one found gains.
_SHARE_OF_BEST = 0.3


class DutyDuals(NamedTuple):
    """One truck type's base, and the master's prices of lanes and nodes for it."""

    base: int
    lane: Floats
    """A trip's driving, less what the master pays for it."""
    node: Floats


class DutyLabels(NamedTuple):
    """By node, the paths of which no other is both cheaper and later to leave the base."""

    filled: Ints
    cost: Floats
    left_base: Floats
    parent: Ints
    lane: Ints
    to_go: Floats
    """The least cost from a node to the base, if a duty could be of any length."""
    limits: Floats
    """The cost that a path must beat, and the least that a path dropped for room might reach."""


@compiled
def best_duties(
    graph: TimeSpaceGraph, prices: DutyDuals, worth: float, width: int
) -> tuple[Ints, Floats, float]:
    """For each last mill, the trips and cost of a cheap path, and a bound on all paths' costs.

    Only paths that cost less than `worth` count. A node keeps at most `width` of them. Trips come
    last one first, and are padded with -1.
    """
    nodes, mills = len(graph.in_time_order), len(graph.mill_docks) - 1
    labels = DutyLabels(
        np.zeros(nodes, np.int64),
        np.empty((nodes, width)),
        np.empty((nodes, width)),
        np.empty((nodes, width), np.int64),
        np.empty((nodes, width), np.int64),
        np.full(nodes, np.inf),
        np.full(2, worth),
    )
    _fill_to_go(graph, prices, labels.to_go)
    ends, costs, best = np.full(mills, -1), np.full(mills, worth), worth
    for node in graph.in_time_order:
        if node < nodes - len(graph.dock_time):
            _leave_forest(graph, prices, labels, node)
        elif labels.filled[node]:
            best = min(best, _leave_dock(graph, prices.base, labels, node, ends, costs))
            labels.limits[0] = worth + _SHARE_OF_BEST * (best - worth)
    trips = np.full((mills, len(graph.load_time), 3), -1)
    for mill in range(mills):
        _trace(graph, labels, ends[mill], trips[mill])
    return trips, costs, min(best, labels.limits[1])


@subroutine
def _fill_to_go(graph: TimeSpaceGraph, prices: DutyDuals, to_go: Floats) -> None:
    times, docks_from = len(graph.load_time), len(to_go) - len(graph.dock_time)
    for place in range(len(to_go) - 1, -1, -1):
        node, least = graph.in_time_order[place], np.inf
        if node >= docks_from:
            dock = node - docks_from
            mill = graph.dock_mill[dock]
            if graph.dock_time[dock] + graph.home_minutes[mill, prices.base] <= graph.day_end:
                least = graph.home_cost[mill, prices.base]
            for forest in range(graph.next_load.shape[1]):
                time = graph.next_load[dock, forest]
                if time < times:
                    cost = _back_price(graph, dock, forest, time)
                    least = min(least, cost + to_go[forest * times + time])
        else:
            forest, time = divmod(node, times)
            if time + 1 < times:
                least = _step_price(graph, time) + to_go[node + 1]
            for lane in range(graph.forest_lanes[forest], graph.forest_lanes[forest + 1]):
                end = graph.mill_docks[graph.lane_mill[lane] + 1]
                for dock in range(graph.first_dock[lane, time], end):
                    cost = _trip_price(graph, prices, node, lane, time, dock)
                    least = min(least, cost + to_go[docks_from + dock])
                    if prices.node[docks_from + dock] <= 0:
                        break
        to_go[node] = least


@inlined
def _leave_forest(graph: TimeSpaceGraph, prices: DutyDuals, labels: DutyLabels, node: int) -> None:
    times, docks_from = len(graph.load_time), len(labels.filled) - len(graph.dock_time)
    forest, time = divmod(node, times)
    leaves = graph.load_time[time] - graph.out_minutes[prices.base, forest]
    if leaves >= graph.day_start:
        # A truck that leaves this late cannot run out of hours before the day does.
        leaves = min(leaves, graph.day_end - graph.longest)
        _offer(labels, node, graph.out_cost[prices.base, forest], leaves, -1, -1)
    if not labels.filled[node]:
        return
    if time + 1 < times:
        _extend(
            graph, labels, node, node + 1, graph.load_time[time + 1], _step_price(graph, time), -1
        )
    for lane in range(graph.forest_lanes[forest], graph.forest_lanes[forest + 1]):
        for dock in range(
            graph.first_dock[lane, time], graph.mill_docks[graph.lane_mill[lane] + 1]
        ):
            cost = _trip_price(graph, prices, node, lane, time, dock)
            _extend(graph, labels, node, docks_from + dock, graph.dock_time[dock], cost, lane)
            # No later dock is better than a free one, because waiting costs the same everywhere.
            if prices.node[docks_from + dock] <= 0:
                break


@inlined
def _leave_dock(
    graph: TimeSpaceGraph, base: int, labels: DutyLabels, node: int, ends: Ints, best: Floats
) -> float:
    times, dock = len(graph.load_time), node - len(labels.filled) + len(graph.dock_time)
    mill = graph.dock_mill[dock]
    returns = graph.dock_time[dock] + graph.home_minutes[mill, base]
    for label in range(labels.filled[node]):
        cost = labels.cost[node, label] + graph.home_cost[mill, base]
        if returns <= labels.left_base[node, label] + graph.longest and cost < best[mill]:
            best[mill], ends[mill] = cost, node * labels.cost.shape[1] + label
    for forest in range(graph.next_load.shape[1]):
        time = graph.next_load[dock, forest]
        if time < times:
            cost = _back_price(graph, dock, forest, time)
            _extend(graph, labels, node, forest * times + time, graph.load_time[time], cost, -1)
    return float(best[mill])


@inlined
def _extend(
    graph: TimeSpaceGraph,
    labels: DutyLabels,
    node: int,
    target: int,
    now: float,
    price: float,
    lane: int,
) -> None:
    for label in range(labels.filled[node]):
        left, parent = labels.left_base[node, label], node * labels.cost.shape[1] + label
        if now < left + graph.longest:
            _offer(labels, target, labels.cost[node, label] + price, left, parent, lane)


@inlined
def _offer(labels: DutyLabels, node: int, cost: float, left: float, parent: int, lane: int) -> None:
    if not cost + labels.to_go[node] < labels.limits[0]:
        return
    label = dearest = 0
    while label < labels.filled[node]:
        its_cost, its_left = labels.cost[node, label], labels.left_base[node, label]
        if its_cost <= cost and its_left >= left:
            return
        if cost <= its_cost and left >= its_left:
            labels.filled[node] -= 1
            last = node, labels.filled[node]
            moved = (
                labels.cost[last],
                labels.left_base[last],
                labels.parent[last],
                labels.lane[last],
            )
            _write(labels, node, label, moved)
        else:
            dearest = label if its_cost > labels.cost[node, dearest] else dearest
            label += 1
    if label < labels.cost.shape[1]:
        labels.filled[node] += 1
    else:
        dropped, label = max(cost, labels.cost[node, dearest]), dearest
        labels.limits[1] = min(labels.limits[1], dropped + labels.to_go[node])
        if cost == dropped:
            return
    _write(labels, node, label, (cost, left, parent, lane))


@inlined
def _write(labels: DutyLabels, node: int, label: int, path: tuple[float, float, int, int]) -> None:
    at = node, label
    labels.cost[at], labels.left_base[at], labels.parent[at], labels.lane[at] = path


@inlined
def _trace(graph: TimeSpaceGraph, labels: DutyLabels, end: int, trips: Ints) -> None:
    width, docks_from, count = labels.cost.shape[1], len(labels.filled) - len(graph.dock_time), 0
    while end >= 0:
        node, label = divmod(end, width)
        end = labels.parent[node, label]
        if node >= docks_from:
            trips[count, 0] = labels.lane[node, label]
            trips[count, 1] = end // width % len(graph.load_time)
            trips[count, 2] = node - docks_from
            count += 1


@inlined
def _trip_price(
    graph: TimeSpaceGraph, prices: DutyDuals, node: int, lane: int, time: int, dock: int
) -> float:
    wait = graph.dock_time[dock] - graph.load_time[time] - graph.lane_minutes[lane]
    loaders = prices.node[node] + prices.node[len(prices.node) - len(graph.dock_time) + dock]
    return float(prices.lane[lane] + graph.waiting_cost * wait + loaders)


@inlined
def _back_price(graph: TimeSpaceGraph, dock: int, forest: int, time: int) -> float:
    mill = graph.dock_mill[dock]
    wait = graph.load_time[time] - graph.dock_time[dock] - graph.back_minutes[mill, forest]
    return float(graph.back_cost[mill, forest] + graph.waiting_cost * wait)


@inlined
def _step_price(graph: TimeSpaceGraph, time: int) -> float:
    return float(graph.waiting_cost * (graph.load_time[time + 1] - graph.load_time[time]))
