"""Load given trailers with the least diversion cost, by successive shortest paths between lanes.

Every commodity starts on its cheapest lane. Overflow then takes the cheapest way to a lane with
room, which moves one commodity on each edge of the way. Searching lanes rather than commodities
makes this faster on a large terminal than a general solver for such flows.
"""

import heapq
from typing import NamedTuple

import numpy as np

from planloop.core.errors import NoPlanError
from planloop.core.solving import Deadline
from planloop.problems.loadplan.instance import Floats, Ints, starts
from planloop.problems.loadplan.merged import Day, Groups
from planloop.problems.loadplan.search.flow import Flow, flow_of, settle, shift
from planloop.routing.compiled import compiled

_PATHS_PER_SLICE = 64


class _Paths(NamedTuple):
    detour: Floats
    """By pair, what a unit pays to change lanes. An edge's pairs are sorted by it."""
    rank: Ints
    """By exit, the place of its pair."""
    cheapest: Ints
    """By edge, a pair before which none has volume to move."""
    toll: Floats
    """By lane, the dual price of its room."""
    label: Floats
    reached: Ints
    settled: Ints
    counters: Ints


def least_diversion(day: Day, trailers: Ints, deadline: Deadline | None = None) -> Floats:
    """The volume on each option. Past the deadline, the rest is loaded without regard to cost."""
    options = day.instance.terminal.options
    has_choice = (np.diff(starts(options.commodity, len(day.volumes))) > 1) & (day.volumes > 0)
    arcs = np.flatnonzero(has_choice[options.commodity])
    arcs = arcs[np.lexsort((options.diversion_cost[arcs], options.commodity[arcs]))]
    owner = (np.cumsum(has_choice) - 1)[options.commodity[arcs]]
    groups = Groups(day.volumes[has_choice], owner, options.lane[arcs], day.groups.captive)
    flow = flow_of(groups, day.room(trailers))
    paths = _paths(flow, options.diversion_cost[arcs])
    while _divert(flow, paths, _PATHS_PER_SLICE) and (deadline is None or deadline.remaining):
        pass
    if settle(flow).any():
        raise NoPlanError("these trailers cannot carry all the volume.")
    units = np.where(options.primary, day.volumes[options.commodity], 0)
    units[arcs] = flow.arc_volume
    carried: Floats = units / day.scale
    # A whole commodity keeps the user's own figure, however small.
    is_whole = (units == day.volumes[options.commodity]) & (options.primary | (units > 0))
    return np.where(is_whole, day.instance.volumes[options.commodity], carried)


def _paths(flow: Flow, costs: Floats) -> _Paths:
    """Also sorts the flow's pairs."""
    edge = np.repeat(np.arange(len(flow.edge_head)), np.diff(flow.pair_start))
    detour = costs[flow.pair_to] - costs[flow.pair_from]
    order = np.lexsort((detour, edge))
    origin, target = flow.pair_from[order], flow.pair_to[order]
    flow.pair_from[:], flow.pair_to[:] = origin, target
    lanes = len(flow.load)
    reached, settled, counters = (np.zeros(size, np.int64) for size in (lanes, lanes, 2))
    rank, cheapest = np.lexsort((target, origin)), flow.pair_start[:-1].copy()
    toll, label = np.zeros(lanes), np.zeros(lanes)
    return _Paths(detour[order], rank, cheapest, toll, label, reached, settled, counters)


@compiled
def _divert(flow: Flow, paths: _Paths, count: int) -> bool:
    """Follow so many paths. False once no overflow is left that could move."""
    root, lanes = paths.counters[1], len(flow.load)
    for _ in range(count):
        for _ in range(lanes):
            root = (root + 1) % lanes
            if flow.load[root] > flow.room[root]:
                break
        end = _nearest_room(flow, paths, root) if flow.load[root] > flow.room[root] else -1
        if end < 0:
            return False
        _augment(flow, paths, root, end)
    paths.counters[1] = root
    return True


@compiled
def _nearest_room(flow: Flow, paths: _Paths, root: int) -> int:
    """Dijkstra's algorithm. The tolls keep every edge's length at zero or more."""
    paths.counters[0] += 1
    search, done = paths.counters[0], 0
    paths.label[root], paths.reached[root] = 0.0, search
    heap = [(0.0, root)]
    while heap:
        length, lane = heapq.heappop(heap)
        if paths.settled[lane] == search:
            continue
        if flow.load[lane] < flow.room[lane]:
            for passed in flow.queue[:done]:
                paths.toll[passed] += length - paths.label[passed]
            return lane
        paths.settled[lane], flow.queue[done] = search, lane
        done += 1
        for edge in range(flow.edge_start[lane], flow.edge_start[lane + 1]):
            other = flow.edge_head[edge]
            if flow.movable[edge] == 0 or paths.settled[other] == search:
                continue
            while flow.arc_volume[flow.pair_from[paths.cheapest[edge]]] == 0:
                paths.cheapest[edge] += 1
            step = paths.detour[paths.cheapest[edge]] + paths.toll[other] - paths.toll[lane]
            label = length + max(step, 0.0)
            if paths.reached[other] != search or label < paths.label[other]:
                paths.reached[other], paths.label[other], flow.parent[other] = search, label, edge
                heapq.heappush(heap, (label, other))
    return -1


@compiled
def _augment(flow: Flow, paths: _Paths, root: int, end: int) -> None:
    amount, lane = min(flow.load[root] - flow.room[root], flow.room[end] - flow.load[end]), end
    while lane != root:
        edge = flow.parent[lane]
        amount = min(amount, flow.arc_volume[flow.pair_from[paths.cheapest[edge]]])
        lane = flow.edge_head[flow.edge_back[edge]]
    lane = end
    while lane != root:
        edge = flow.parent[lane]
        target = flow.pair_to[paths.cheapest[edge]]
        shift(flow, paths.cheapest[edge], amount)
        for at in range(flow.exit_start[target], flow.exit_start[target + 1]):
            onward = flow.exit_edge[at]
            paths.cheapest[onward] = min(paths.cheapest[onward], paths.rank[at])
        lane = flow.edge_head[flow.edge_back[edge]]
