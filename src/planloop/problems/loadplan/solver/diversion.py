"""Load given trailers with the least diversion cost: a minimum-cost flow.

The method is successive shortest paths with node potentials (Ahuja, Magnanti and Orlin, "Network
Flows", 1993). Each lane's capacity has a dual price, and every commodity is always on a lane that
is cheapest with that price added. The loading is optimal once no lane overflows and every lane with
a positive dual is full.

A subgradient method first estimates the duals, so that few paths are needed. Each path moves one
commodity on each of its edges.
"""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.optimisation.kernels.compiled import compiled, inlined
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.merged import CommodityGroups, MergedDay
from planloop.problems.loadplan.solver.search.flow import Flow, flow_of, settle, shift

# The last steps stay fairly large: duals that end too high cost far more than rough ones.
_STEPS, _MOMENTUM = np.geomspace(1.5, 0.06, 200), 0.92

_PATHS_PER_SLICE = 64
_SEARCHES, _ROOT = 0, 1


class _Paths(NamedTuple):
    detour: Floats
    """By pair, what a unit pays to change lanes. An edge's pairs are sorted by it."""
    rank: Ints
    """By exit, the place of its pair."""
    cheapest: Ints
    """By edge, a pair before which none has volume to move."""
    dual: Floats
    """By lane, the dual price of its room."""
    label: Floats
    reached: Ints
    settled: Ints
    counters: Ints


def least_diversion(day: MergedDay, trailers: Ints, deadline: Deadline | None = None) -> Floats:
    """The volume on each option. Past the deadline, the rest is loaded without regard to cost."""
    options = day.instance.terminal.options
    has_choice = (np.diff(starts(options.commodity, len(day.volumes))) > 1) & (day.volumes > 0)
    arcs = np.flatnonzero(has_choice[options.commodity])
    owner = (np.cumsum(has_choice) - 1)[options.commodity[arcs]]
    groups = CommodityGroups(day.volumes[has_choice], owner, options.lane[arcs], day.groups.captive)
    room = day.room(trailers)
    duals = _estimate_duals(groups, options.diversion_cost[arcs], room)
    arcs = arcs[np.lexsort((options.diversion_cost[arcs] + duals[groups.arc_lane], owner))]
    flow = flow_of(replace(groups, arc_lane=options.lane[arcs]), room)
    paths = _paths(flow, options.diversion_cost[arcs], duals)
    for outward in (False, True):
        while _divert(flow, paths, outward) and (deadline is None or deadline.remaining):
            pass
    if settle(flow).any():
        raise NoPlanError("these trailers cannot carry all the volume.")
    units = np.where(options.primary, day.volumes[options.commodity], 0)
    units[arcs] = flow.arc_volume
    carried: Floats = units / day.scale
    # A whole commodity keeps the user's own figure, however small.
    is_whole = (units == day.volumes[options.commodity]) & (options.primary | (units > 0))
    return np.where(is_whole, day.instance.volumes[options.commodity], carried)


def _paths(flow: Flow, costs: Floats, duals: Floats) -> _Paths:
    """Also sorts the flow's pairs."""
    edge = np.repeat(np.arange(len(flow.edge_head)), np.diff(flow.pair_start))
    detour = costs[flow.pair_to] - costs[flow.pair_from]
    order = np.lexsort((detour, edge))
    origin, target = flow.pair_from[order], flow.pair_to[order]
    flow.pair_from[:], flow.pair_to[:] = origin, target
    lanes = len(flow.load)
    reached, settled, counters = (np.zeros(size, np.int64) for size in (lanes, lanes, 2))
    rank, cheapest = np.lexsort((target, origin)), flow.pair_start[:-1].copy()
    return _Paths(detour[order], rank, cheapest, duals, np.zeros(lanes), reached, settled, counters)


@inlined
def _imbalance(flow: Flow, paths: _Paths, lane: int, outward: bool) -> int:
    """The overflow of a lane, or inward the room that it leaves although its dual is positive."""
    if outward:
        return int(flow.load[lane] - flow.room[lane])
    return int(flow.room[lane] - flow.load[lane]) if paths.dual[lane] > 0 else 0


@compiled
def _divert(flow: Flow, paths: _Paths, outward: bool) -> bool:
    """Follow some paths. False once there is nothing left that could move."""
    root, lanes = paths.counters[_ROOT], len(flow.load)
    for _ in range(_PATHS_PER_SLICE):
        for _ in range(lanes):
            root = (root + 1) % lanes
            if _imbalance(flow, paths, root, outward) > 0:
                break
        wanted = _imbalance(flow, paths, root, outward)
        end = _nearest_partner(flow, paths, root, outward) if wanted > 0 else -1
        if end < 0:
            return False
        offered = (flow.room[end] - flow.load[end]) * (1 if outward else -1)
        _augment(flow, paths, root, end, outward, min(wanted, offered) if offered > 0 else wanted)
    paths.counters[_ROOT] = root
    return True


@compiled
def _nearest_partner(flow: Flow, paths: _Paths, root: int, outward: bool) -> int:
    """Dijkstra's algorithm, which also moves the duals so that the path found costs nothing.

    Outward it looks for room. Inward it looks for overflow, or for a lane whose dual can fall to
    zero, since that lane may then stay short.
    """
    paths.counters[_SEARCHES] += 1
    search, sign, done = paths.counters[_SEARCHES], 1 if outward else -1, 0
    paths.label[root], paths.reached[root] = 0.0, search
    heap, end, limit = [(0.0, root)], -1, np.inf
    while heap:
        length, lane = heapq.heappop(heap)
        if length >= limit:
            break
        if paths.settled[lane] == search:
            continue
        paths.settled[lane], flow.queue[done] = search, lane
        done += 1
        if not outward and length + paths.dual[lane] < limit:
            end, limit = lane, length + paths.dual[lane]
        for onward in range(flow.edge_start[lane], flow.edge_start[lane + 1]):
            other, edge = flow.edge_head[onward], onward if outward else flow.edge_back[onward]
            if flow.movable[edge] == 0 or paths.settled[other] == search:
                continue
            while flow.arc_volume[flow.pair_from[paths.cheapest[edge]]] == 0:
                paths.cheapest[edge] += 1
            duals = sign * (paths.dual[other] - paths.dual[lane])
            label = length + max(paths.detour[paths.cheapest[edge]] + duals, 0.0)
            if label < limit and (paths.reached[other] != search or label < paths.label[other]):
                paths.reached[other], paths.label[other], flow.parent[other] = search, label, onward
                if sign * (flow.room[other] - flow.load[other]) > 0:
                    end, limit = other, label
                else:
                    heapq.heappush(heap, (label, other))
    if end >= 0:
        for lane in flow.queue[:done]:
            paths.dual[lane] = max(paths.dual[lane] + sign * (limit - paths.label[lane]), 0.0)
        if not outward and flow.load[end] <= flow.room[end]:
            paths.dual[end] = 0.0  # Whatever rounding left of it.
    return end


@compiled
def _augment(flow: Flow, paths: _Paths, root: int, end: int, outward: bool, amount: int) -> None:
    lane, count = end, 0
    while lane != root:
        back = flow.edge_back[flow.parent[lane]]
        pair = flow.queue[count] = paths.cheapest[flow.parent[lane] if outward else back]
        amount, lane = min(amount, flow.arc_volume[flow.pair_from[pair]]), flow.edge_head[back]
        count += 1
    for pair in flow.queue[:count]:
        shift(flow, pair, amount)
        target = flow.pair_to[pair]
        for at in range(flow.exit_start[target], flow.exit_start[target + 1]):
            onward = flow.exit_edge[at]
            paths.cheapest[onward] = min(paths.cheapest[onward], paths.rank[at])


def _estimate_duals(groups: CommodityGroups, costs: Floats, room: Ints) -> Floats:
    """Subgradient steps: raise the dual of each lane that overflows, and lower the others."""
    duals = np.zeros(len(room))
    if not costs.any():
        return duals
    first = starts(groups.arc_group, len(groups.volume))
    stride = np.median(costs[costs > 0]) / np.maximum(groups.reach - groups.captive, 1)
    spare, volume = (room - groups.captive).astype(np.float64), groups.volume.astype(np.float64)
    speed = np.zeros(len(room))
    for step in _STEPS:
        excess = _loads(first, groups.arc_lane, costs, volume, duals) - spare
        speed = np.maximum(_MOMENTUM * speed + step * stride * excess, -duals)
        duals += speed
    return duals


@compiled
def _loads(first: Ints, lane: Ints, costs: Floats, volume: Floats, duals: Floats) -> Floats:
    loads = np.zeros(len(duals))
    for group in range(len(volume)):
        best, least = 0, np.inf
        for arc in range(first[group], first[group + 1]):
            price = costs[arc] + duals[lane[arc]]
            if price < least:
                best, least = lane[arc], price
        loads[best] += volume[group]
    return loads
