"""The tonnes that the trips carry: a maximum flow through the room on each lane."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.timber.solver.search.state import UNMET, State, WoodFlow
from planloop.problems.timber.solver.search.week import Sites

TRACE = 1e-7
"""Tonnes that are only rounding."""


class AugmentingPaths(NamedTuple):
    """By site, the most that one path of shifted loads could bring to it, or take from it."""

    offer: Floats
    need: Floats
    via: Ints
    used: Ints


def new_paths(sites: Sites) -> AugmentingPaths:
    """Empty arrays for the augmenting paths between these sites."""
    count = len(sites.balance)
    return AugmentingPaths(
        np.zeros(count), np.zeros(count), np.zeros(count, np.int64), np.zeros_like(sites.source)
    )


@subroutine
def maximise_flow(sites: Sites, state: State, paths: AugmentingPaths, update_need: bool) -> None:
    """Make the flow of the stale products a maximum, and with `update_need` renew `paths.need`."""
    tonnes, slack = state.flow
    for product in range(len(state.stale)):
        if not state.stale[product]:
            continue
        state.stale[product], used = False, 0
        lanes = sites.by_product[sites.product_lanes[product] : sites.product_lanes[product + 1]]
        for lane in lanes:
            ends = sites.source[lane], sites.sink[lane]
            more = min(state.room[lane] - tonnes[lane], slack[ends[0]], slack[ends[1]])
            tonnes[lane] += more
            slack[ends[0]] -= more
            slack[ends[1]] -= more
            state.totals[UNMET] -= more
            paths.used[used] = lane
            used += state.room[lane] > TRACE
        while True:
            _spread(
                sites.source, sites.sink, state, lanes, paths.used[:used], paths.offer, paths.via
            )
            end, most = -1, TRACE
            for lane in paths.used[:used]:
                sink = sites.sink[lane]
                if min(paths.offer[sink], slack[sink]) > most:
                    end, most = sink, min(paths.offer[sink], slack[sink])
            if end < 0:
                break
            _push(sites, state, paths.via, end, most)
        if update_need:
            _spread(
                sites.sink, sites.source, state, lanes, paths.used[:used], paths.need, paths.via
            )


@inlined
def _spread(
    near: Ints,
    far: Ints,
    state: State,
    lanes: Ints,
    used: Ints,
    width: Floats,
    via: Ints,
) -> None:
    """Widest paths from the slack at the lanes' near ends: along spare room, back along loads."""
    tonnes, slack = state.flow
    for lane in lanes:
        width[near[lane]], width[far[lane]], via[near[lane]] = slack[near[lane]], 0, -1
    widened = True
    while widened:
        widened = False
        for lane in used:
            here, there = near[lane], far[lane]
            if min(width[here], state.room[lane] - tonnes[lane]) > width[there] + TRACE:
                width[there] = min(width[here], state.room[lane] - tonnes[lane])
                via[there], widened = lane, True
            elif min(width[there], tonnes[lane]) > width[here] + TRACE:
                width[here] = min(width[there], tonnes[lane])
                via[here], widened = lane, True


@inlined
def _push(sites: Sites, state: State, via: Ints, sink: int, amount: float) -> None:
    tonnes, slack = state.flow
    slack[sink] -= amount
    state.totals[UNMET] -= amount
    while True:
        tonnes[via[sink]] += amount
        source = sites.source[via[sink]]
        if via[source] < 0:
            slack[source] -= amount
            return
        tonnes[via[source]] -= amount
        sink = sites.sink[via[source]]


@inlined
def copy_flow(source: WoodFlow, target: WoodFlow) -> None:
    """Overwrite `target` with `source`."""
    for lane in range(len(source.tonnes)):
        target.tonnes[lane] = source.tonnes[lane]
    for site in range(len(source.slack)):
        target.slack[site] = source.slack[site]
