"""The cheapest duties of one crew at the master's prices: a shortest path of limited duration."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.problems.timber.graph import Graph, Integers
from planloop.problems.timber.instance import Floats
from planloop.routing.compiled import compiled, kernel

# Sides of an exclusion are neighbouring bits. These are the first of each pair.
_EVEN_BITS = 0x1555555555555555
# A path is dropped unless it can gain this share of what the best one found gains.
_SHARE_OF_BEST = 0.3


class Prices(NamedTuple):
    """What each part of a path adds to its reduced cost, beside the waiting."""

    out: Floats
    lane: Floats
    back: Floats
    home: Floats
    node: Floats
    lane_boxes: Integers
    """Where each lane's part of `boxes` begins: those that may hold its trips."""
    boxes: Integers
    box_loads: NDArray[np.bool_]
    box_docks: NDArray[np.bool_]
    box_price: Floats
    box_sides: Integers
    """A bit for each side of an exclusion within a duty."""
    out_sides: Integers
    back_sides: Integers
    home_sides: Integers
    clash: float
    """The price of taking both sides."""


class Labels(NamedTuple):
    """The paths to each node of which none is cheaper, later from its base and freer at once."""

    count: Integers
    cost: Floats
    left_base: Floats
    sides: Integers
    parent: Integers
    lane: Integers
    to_go: Floats
    """By node, the least cost to the base if a duty could be of any length."""
    limits: Floats
    """The cost that a path must beat, and the least that a path dropped for room might reach."""


@compiled
def best_duties(
    graph: Graph, base: int, prices: Prices, worth: float, width: int
) -> tuple[Integers, Floats, float]:
    """For each last mill, the trips and cost of a cheap path, and a bound on all paths' costs.

    Only paths that cost less than `worth` count. A node keeps at most `width` of them.
    """
    nodes, mills = len(graph.in_time_order), len(graph.mill_docks) - 1
    shape = (nodes, width)
    labels = Labels(
        np.zeros(nodes, np.int64),
        np.empty(shape),
        np.empty(shape),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        np.empty(shape, np.int64),
        np.full(nodes, np.inf),
        np.array([worth, worth]),
    )
    _fill_to_go(graph, base, prices, labels.to_go)
    ends, costs = np.full(mills, -1), np.full(mills, worth)
    docks_from = nodes - len(graph.dock_time)
    for node in graph.in_time_order:
        if node < docks_from:
            _leave_forest(graph, base, prices, labels, node)
        elif labels.count[node]:
            _leave_dock(graph, base, prices, labels, node, ends, costs)
            labels.limits[0] = worth + _SHARE_OF_BEST * (costs.min() - worth)
    least = labels.limits[1]
    trips = np.full((mills, len(graph.load_time), 3), -1)
    for mill in range(mills):
        least = min(least, costs[mill])
        _trace(graph, labels, ends[mill], trips[mill])
    return trips, costs, least


@kernel
def _fill_to_go(graph: Graph, base: int, prices: Prices, to_go: Floats) -> None:
    times, docks_from = len(graph.load_time), len(to_go) - len(graph.dock_time)
    for place in range(len(to_go) - 1, -1, -1):
        node, least = graph.in_time_order[place], np.inf
        if node >= docks_from:
            dock = node - docks_from
            mill = graph.dock_mill[dock]
            if graph.dock_time[dock] + graph.home_minutes[mill, base] <= graph.day_end:
                least = prices.home[mill]
            for forest in range(len(prices.out)):
                time = graph.next_load[dock, forest]
                if time < times:
                    cost = _back_price(graph, prices, dock, forest, time)
                    least = min(least, cost + to_go[forest * times + time])
        else:
            forest, time = divmod(node, times)
            if time + 1 < times:
                least = _step_price(graph, time) + to_go[node + 1]
            for lane in range(graph.forest_lanes[forest], graph.forest_lanes[forest + 1]):
                end = graph.mill_docks[graph.lane_mill[lane] + 1]
                for dock in range(graph.first_dock[lane, time], end):
                    cost = _trip_price(graph, prices, node, lane, time, dock)[0]
                    least = min(least, cost + to_go[docks_from + dock])
                    if _ends_the_wait(prices, lane, docks_from + dock):
                        break
        to_go[node] = least


@kernel
def _leave_forest(graph: Graph, base: int, prices: Prices, labels: Labels, node: int) -> None:
    times, docks_from = len(graph.load_time), len(labels.count) - len(graph.dock_time)
    forest, time = divmod(node, times)
    leaves = graph.load_time[time] - graph.out_minutes[base, forest]
    if leaves >= graph.day_start:
        # A truck that leaves this late cannot run out of hours before the day does.
        leaves = min(leaves, graph.day_end - graph.longest)
        _offer(labels, node, prices.out[forest], leaves, prices.out_sides[forest], -1, -1)
    if not labels.count[node]:
        return
    if time + 1 < times:
        wait, now = _step_price(graph, time), graph.load_time[time + 1]
        _extend(graph, prices, labels, node, node + 1, now, wait, 0, -1)
    for lane in range(graph.forest_lanes[forest], graph.forest_lanes[forest + 1]):
        mill = graph.lane_mill[lane]
        for dock in range(graph.first_dock[lane, time], graph.mill_docks[mill + 1]):
            cost, sides = _trip_price(graph, prices, node, lane, time, dock)
            now = graph.dock_time[dock]
            _extend(graph, prices, labels, node, docks_from + dock, now, cost, sides, lane)
            if _ends_the_wait(prices, lane, docks_from + dock):
                break


@kernel
def _leave_dock(
    graph: Graph, base: int, prices: Prices, labels: Labels, node: int, ends: Integers, best: Floats
) -> None:
    times, dock = len(graph.load_time), node - len(labels.count) + len(graph.dock_time)
    mill = graph.dock_mill[dock]
    returns = graph.dock_time[dock] + graph.home_minutes[mill, base]
    for label in range(labels.count[node]):
        cost = labels.cost[node, label] + prices.home[mill]
        cost += _clash_price(prices, labels.sides[node, label], prices.home_sides[mill])
        if returns <= labels.left_base[node, label] + graph.longest and cost < best[mill]:
            best[mill], ends[mill] = cost, node * labels.cost.shape[1] + label
    for forest in range(len(prices.out)):
        time = graph.next_load[dock, forest]
        if time < times:
            cost, now = _back_price(graph, prices, dock, forest, time), graph.load_time[time]
            sides = prices.back_sides[mill, forest]
            _extend(graph, prices, labels, node, forest * times + time, now, cost, sides, -1)


@kernel
def _extend(
    graph: Graph,
    prices: Prices,
    labels: Labels,
    node: int,
    target: int,
    now: float,
    price: float,
    sides: int,
    lane: int,
) -> None:
    for label in range(labels.count[node]):
        left, taken = labels.left_base[node, label], labels.sides[node, label]
        if now < left + graph.longest:
            cost = labels.cost[node, label] + price + _clash_price(prices, taken, sides)
            _offer(
                labels, target, cost, left, taken | sides, node * labels.cost.shape[1] + label, lane
            )


@kernel
def _offer(
    labels: Labels, node: int, cost: float, left: float, sides: int, parent: int, lane: int
) -> None:
    if not cost + labels.to_go[node] < labels.limits[0]:
        return
    label = 0
    while label < labels.count[node]:
        its_cost, its_left = labels.cost[node, label], labels.left_base[node, label]
        its_sides = labels.sides[node, label]
        if its_cost <= cost and its_left >= left and not its_sides & ~sides:
            return
        if cost <= its_cost and left >= its_left and not sides & ~its_sides:
            _remove(labels, node, label)
        else:
            label += 1
    if label == labels.cost.shape[1]:
        dearest = labels.cost[node].argmax()
        dropped = max(cost, labels.cost[node, dearest])
        labels.limits[1] = min(labels.limits[1], dropped + labels.to_go[node])
        if cost == dropped:
            return
        _remove(labels, node, dearest)
    _write(labels, node, labels.count[node], cost, left, sides, parent, lane)
    labels.count[node] += 1


@kernel
def _remove(labels: Labels, node: int, label: int) -> None:
    labels.count[node] -= 1
    last = node, labels.count[node]
    cost, left, sides = labels.cost[last], labels.left_base[last], labels.sides[last]
    _write(labels, node, label, cost, left, sides, labels.parent[last], labels.lane[last])


@kernel
def _write(
    labels: Labels, node: int, at: int, cost: float, left: float, sides: int, parent: int, lane: int
) -> None:
    labels.cost[node, at], labels.left_base[node, at], labels.sides[node, at] = cost, left, sides
    labels.parent[node, at], labels.lane[node, at] = parent, lane


@kernel
def _trace(graph: Graph, labels: Labels, end: int, trips: Integers) -> None:
    """Write a path's trips, the last one first."""
    width, docks_from, count = labels.cost.shape[1], len(labels.count) - len(graph.dock_time), 0
    while end >= 0:
        node, label = divmod(end, width)
        end = labels.parent[node, label]
        if node >= docks_from:
            trips[count, 0] = labels.lane[node, label]
            trips[count, 1] = end // width % len(graph.load_time)
            trips[count, 2] = node - docks_from
            count += 1


@kernel
def _trip_price(
    graph: Graph, prices: Prices, node: int, lane: int, time: int, dock: int
) -> tuple[float, int]:
    wait = graph.dock_time[dock] - graph.load_time[time] - graph.lane_minutes[lane]
    loaders = prices.node[node] + prices.node[len(prices.node) - len(graph.dock_time) + dock]
    cost, sides = prices.lane[lane] + graph.waiting_cost * wait + loaders, 0
    for place in range(prices.lane_boxes[lane], prices.lane_boxes[lane + 1]):
        box = prices.boxes[place]
        if prices.box_loads[box, time] and prices.box_docks[box, dock]:
            cost += prices.box_price[box]
            sides |= prices.box_sides[box]
    return cost, sides


@kernel
def _ends_the_wait(prices: Prices, lane: int, node: int) -> bool:
    """No later dock can be better than a free one, because waiting costs the same everywhere."""
    return bool(prices.node[node] <= 0 and prices.lane_boxes[lane] == prices.lane_boxes[lane + 1])


@kernel
def _back_price(graph: Graph, prices: Prices, dock: int, forest: int, time: int) -> float:
    mill = graph.dock_mill[dock]
    wait = graph.load_time[time] - graph.dock_time[dock] - graph.back_minutes[mill, forest]
    price: float = prices.back[mill, forest] + graph.waiting_cost * wait
    return price


@kernel
def _step_price(graph: Graph, time: int) -> float:
    price: float = graph.waiting_cost * (graph.load_time[time + 1] - graph.load_time[time])
    return price


@kernel
def _clash_price(prices: Prices, taken: int, sides: int) -> float:
    opposite = (sides & _EVEN_BITS) << 1 | (sides >> 1) & _EVEN_BITS
    return prices.clash if (taken | sides) & opposite else 0.0
