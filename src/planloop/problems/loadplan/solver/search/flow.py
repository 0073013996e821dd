"""Every group's volume spread over its lanes, and the ways to shift it from lane to lane.

All volume is always on some lane, which may overflow. An edge joins two lanes that share a group,
and knows how much could cross it, so a search for room looks at lanes and never at groups.
"""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Ints
from planloop.optimisation.kernels.compiled import compiled, inlined, subroutine
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.merged import CommodityGroups, totals

_SEARCHES, _CHANGED = 0, 1


class Flow(NamedTuple):
    """The volume on each arc and lane, with the graph between lanes and an undo log."""

    load: Ints
    room: Ints
    """By lane, the capacity that it has for now."""
    open: Flags
    """By lane, whether its trailers are still to be chosen, so that it may take any load."""
    arc_lane: Ints
    arc_volume: Ints
    edge_start: Ints
    edge_head: Ints
    edge_back: Ints
    movable: Ints
    pair_start: Ints
    """A pair is two arcs of one group, and belongs to the edge between their lanes."""
    pair_from: Ints
    pair_to: Ints
    exit_start: Ints
    exit_edge: Ints
    """By arc, the edges over which its volume could leave."""
    saved: Ints
    """By arc, its volume at the last `commit`, or -1 where it has not changed."""
    changed: Ints
    queue: Ints
    seen: Ints
    parent: Ints
    counters: Ints


def flow_of(groups: CommodityGroups, room: Ints) -> Flow:
    """A flow with this room on each lane, and each group on its first lane."""
    lanes, arcs, lane = len(room), len(groups.arc_lane), groups.arc_lane
    first = starts(groups.arc_group, len(groups.volume))
    exits = np.diff(first)[groups.arc_group] - 1
    exit_start = np.concatenate([[0], np.cumsum(exits)])
    origin = np.repeat(np.arange(arcs), exits)
    target = np.arange(len(origin)) - exit_start[origin] + first[groups.arc_group[origin]]
    target += target >= origin
    keys = lane[origin] * lanes + lane[target]
    order = np.argsort(keys)
    is_new = np.diff(keys[order], prepend=-1) > 0
    edges, exit_edge = keys[order][is_new], np.empty(len(keys), np.int64)
    exit_edge[order] = np.cumsum(is_new) - 1
    tail, head = np.divmod(edges, max(lanes, 1))
    volume = np.zeros(arcs, np.int64)
    volume[first[:-1]] = groups.volume
    return Flow(
        load=groups.captive + totals(lane, volume, lanes),
        room=room.copy(),
        open=np.zeros(lanes, np.bool_),
        arc_lane=lane.copy(),
        arc_volume=volume,
        edge_start=starts(tail, lanes),
        edge_head=head,
        edge_back=np.argsort(head * lanes + tail),
        movable=totals(exit_edge, volume[origin], len(edges)),
        pair_start=np.append(np.flatnonzero(is_new), len(keys)),
        pair_from=origin[order],
        pair_to=target[order],
        exit_start=exit_start,
        exit_edge=exit_edge,
        saved=np.full(arcs, -1),
        changed=np.zeros(arcs, np.int64),
        queue=np.zeros(lanes, np.int64),
        seen=np.zeros(lanes, np.int64),
        parent=np.zeros(lanes, np.int64),
        counters=np.zeros(2, np.int64),
    )


@inlined
def _add(flow: Flow, arc: int, amount: int) -> None:
    flow.arc_volume[arc] += amount
    flow.load[flow.arc_lane[arc]] += amount
    for at in range(flow.exit_start[arc], flow.exit_start[arc + 1]):
        flow.movable[flow.exit_edge[at]] += amount


@inlined
def _add_undoably(flow: Flow, arc: int, amount: int) -> None:
    if flow.saved[arc] < 0:
        flow.saved[arc] = flow.arc_volume[arc]
        flow.changed[flow.counters[_CHANGED]] = arc
        flow.counters[_CHANGED] += 1
    _add(flow, arc, amount)


@inlined
def shift(flow: Flow, pair: int, amount: int) -> None:
    """Move volume from a pair's first arc to its second, in a way that `undo` can take back."""
    _add_undoably(flow, flow.pair_from[pair], -amount)
    _add_undoably(flow, flow.pair_to[pair], amount)


@inlined
def commit(flow: Flow) -> None:
    """Keep the shifts made so far, so that `undo` no longer takes them back."""
    for at in range(flow.counters[_CHANGED]):
        flow.saved[flow.changed[at]] = -1
    flow.counters[_CHANGED] = 0


@inlined
def undo(flow: Flow) -> None:
    """Put all volume back where it was at the last `commit`."""
    for at in range(flow.counters[_CHANGED]):
        arc = flow.changed[at]
        _add(flow, arc, flow.saved[arc] - flow.arc_volume[arc])
    commit(flow)


@inlined
def _cross(flow: Flow, edge: int, amount: int) -> None:
    for pair in range(flow.pair_start[edge], flow.pair_start[edge + 1]):
        part = min(amount, flow.arc_volume[flow.pair_from[pair]])
        if part > 0:
            shift(flow, pair, part)
            amount -= part
            if amount == 0:
                return


@inlined
def _follow(flow: Flow, root: int, end: int, outward: bool, amount: int) -> int:
    """Shift up to `amount` along the search tree between two lanes, and return how much."""
    lane = end
    while lane != root:
        edge, back = flow.parent[lane], flow.edge_back[flow.parent[lane]]
        amount, lane = min(amount, flow.movable[edge if outward else back]), flow.edge_head[back]
    lane = end
    while lane != root and amount > 0:
        edge, back = flow.parent[lane], flow.edge_back[flow.parent[lane]]
        _cross(flow, edge if outward else back, amount)
        lane = flow.edge_head[back]
    return amount


@subroutine
def level_out(flow: Flow, root: int, outward: bool, to_open: bool, horizon: int) -> None:
    """Bring a lane's load to its room, as far as the nearest `horizon` lanes allow.

    Outward, its overflow goes to lanes with room, and with `to_open` to open ones too.
    Inward, it fills up with the overflow of others.
    """
    sign, progress = 1 if outward else -1, True
    wanted = sign * (flow.load[root] - flow.room[root])
    while wanted > 0 and progress:
        flow.counters[_SEARCHES] += 1
        search, done, found, progress = flow.counters[_SEARCHES], 0, 1, False
        flow.queue[0], flow.seen[root] = root, search
        while done < min(found, horizon):
            lane = flow.queue[done]
            done += 1
            for edge in range(flow.edge_start[lane], flow.edge_start[lane + 1]):
                other = flow.edge_head[edge]
                if flow.seen[other] == search:
                    continue
                if flow.movable[edge if outward else flow.edge_back[edge]] == 0:
                    continue
                flow.seen[other], flow.parent[other], flow.queue[found] = search, edge, other
                found += 1
                offered = sign * (flow.room[other] - flow.load[other])
                if to_open and flow.open[other]:
                    offered = wanted
                if offered > 0:
                    moved = _follow(flow, root, other, outward, min(offered, wanted))
                    wanted -= moved
                    if wanted == 0:
                        return
                    if moved == 0:
                        done = horizon  # An earlier shift cut the tree, so grow another.
                        break
                    progress = True


@inlined
def _steps_from(flow: Flow, steps: Ints, outward: bool) -> int:
    """Count steps from the overflowing lanes, or back from those with room. -1 is out of reach."""
    found = done = 0
    for lane in range(len(steps)):
        over = flow.load[lane] - flow.room[lane]
        steps[lane] = 0 if (over > 0 if outward else over < 0) else -1
        if steps[lane] == 0:
            flow.queue[found] = lane
            found += 1
    while done < found:
        lane = flow.queue[done]
        done += 1
        for edge in range(flow.edge_start[lane], flow.edge_start[lane + 1]):
            other = flow.edge_head[edge]
            if steps[other] < 0 and flow.movable[edge if outward else flow.edge_back[edge]] > 0:
                steps[other], flow.queue[found] = steps[lane] + 1, other
                found += 1
    return found


@compiled
def settle(flow: Flow) -> Flags:
    """Make the total overflow least. Returns the tight lanes: those that overflow could reach.

    Each round, overflow runs downhill towards the nearest room, from the farthest lane first.
    """
    steps, moved = np.empty(len(flow.load), np.int64), True
    while moved:
        moved = False
        for at in range(_steps_from(flow, steps, False) - 1, -1, -1):
            lane = flow.queue[at]
            for edge in range(flow.edge_start[lane], flow.edge_start[lane + 1]):
                over = flow.load[lane] - flow.room[lane]
                if over <= 0 or steps[lane] == 0:
                    break
                if steps[flow.edge_head[edge]] == steps[lane] - 1 and flow.movable[edge] > 0:
                    _cross(flow, edge, min(over, flow.movable[edge]))
                    moved = True
    commit(flow)
    _steps_from(flow, steps, True)
    return steps >= 0


def overflow(flow: Flow) -> Ints:
    """By lane, the load beyond its room."""
    over: Ints = np.maximum(flow.load - flow.room, 0)
    return over
