"""Find sets of customers that a fractional solution serves with too few vehicles.

A set S needs k(S) = max(1, ceil(load(S))) routes, with loads as shares of a vehicle. The flow that
enters it is |S| minus the flow inside it. Where that is below k(S), a rounded capacity cut is
violated. Separation is NP-hard, so this is a heuristic: shrink, then grow sets greedily.
"""

import math
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.kernels.compiled import compiled

_LEAST_VIOLATION = 0.01
# Growing every set to full size is cubic. This caps a call at some hundredths of a second.
_MOST_STEPS = 5_000_000


class Groups(NamedTuple):
    """The customers, merged wherever a whole unit of flow joins them. That hides no cut."""

    of_node: Ints
    flows: Floats
    entering: Floats
    loads: Floats


class Found(NamedTuple):
    """Distinct sets of groups. A new one replaces the least violated."""

    members: Flags
    violations: Floats
    keys: Ints


@compiled
def routes_needed(load: float) -> int:
    return max(1, math.ceil(load))


@compiled
def _merge(tails: Ints, heads: Ints, values: Floats, loads: Floats) -> Groups:
    nodes = len(loads)
    flows = np.zeros((nodes, nodes))
    for link in range(len(values)):
        if tails[link] and heads[link]:
            flows[tails[link], heads[link]] += values[link]
            flows[heads[link], tails[link]] += values[link]
    leader, entering, loads = np.arange(nodes), np.ones(nodes), loads.copy()
    merging = True
    while merging:
        merging = False
        for link in range(len(values)):
            kept, gone = leader[tails[link]], leader[heads[link]]
            if kept == gone or flows[kept, gone] < 1 - 1e-6:
                continue
            # A group that is violated already is a stronger cut than the union would be.
            if routes_needed(loads[kept]) - entering[kept] > _LEAST_VIOLATION:
                continue
            if routes_needed(loads[gone]) - entering[gone] > _LEAST_VIOLATION:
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
    return Groups(np.searchsorted(leaders, leader), between, entering[leaders], loads[leaders])


@compiled
def _keep(found: Found, inside: Flags, key: int, violation: float) -> None:
    if violation < _LEAST_VIOLATION:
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
def _grow(groups: Groups, first: int, size: int, keys: Ints, found: Found) -> None:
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
        if routes_needed(load) - entering > best_violation + _LEAST_VIOLATION:
            best, best_key, best_violation = inside.copy(), key, routes_needed(load) - entering
        top = -math.inf
        for other in range(count):
            sign = -1.0 if inside[other] else 1.0
            rise = sign * (groups.entering[other] - attached[other])
            violation = routes_needed(load + sign * groups.loads[other]) - entering - rise
            if violation > best_violation + _LEAST_VIOLATION and key != keys[other]:
                best, best_key, best_violation = inside.copy(), key ^ keys[other], violation
                best[other] = not inside[other]
            if not inside[other] and appeal[other] - rise > top:
                top, group = appeal[other] - rise, other
    _keep(found, best, best_key, best_violation)


@compiled
def violated_sets(
    tails: Ints, heads: Ints, values: Floats, loads: Floats, most: int, seed: int
) -> Flags:
    """Up to `most` rows that flag the nodes of a violated set, the most violated first."""
    np.random.seed(seed)
    groups = _merge(tails, heads, values, loads)
    count = len(groups.loads)
    found = Found(np.zeros((most, count), np.bool_), np.zeros(most), np.zeros(most, np.int64))
    keys = np.random.randint(1, 2**62, count)
    affordable = max(1, _MOST_STEPS // count**2)
    for turn, first in enumerate(np.argsort(keys)):
        _grow(groups, first, count if turn < affordable else affordable, keys, found)
    order = np.argsort(-found.violations)[: np.count_nonzero(found.violations)]
    sets = np.zeros((len(order), len(loads)), np.bool_)
    for row in range(len(order)):
        for node in range(1, len(loads)):
            sets[row, node] = found.members[order[row], groups.of_node[node]]
    return sets
