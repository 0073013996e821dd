"""The order of one long route's stops, by iterated local search for the asymmetric TSP.

Ruin and recreate moves about ten stops at a time, so it cannot reorder whole zones once leaving a
zone is dear. The local search here swaps two adjacent segments of any length, which is the one
3-opt move that reverses nothing (Kanellakis and Papadimitriou 1980). A kick is a double bridge or
a reversal, and cuts the tour mostly at its dear arcs.
"""

import math

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.budget import Budget, slices
from planloop.optimisation.kernels.compiled import compiled
from planloop.optimisation.kernels.xorshift import Generator, new_generator, uniform

_NEIGHBOURS = 100
_STEPS_PER_KICK = 20
"""A kick takes about as long as this many steps of ruin and recreate."""
_REVERSAL_RATE = 0.2
_HEAT = 0.5
"""The first temperature, as a share of the cost of a typical cut arc. It was tuned."""


def resequence(costs: Floats, route: list[int], budget: Budget, seed: int) -> list[int]:
    """The cheapest order found for a route's stops. It knows no limits on time."""
    nodes = np.array([0, *route])
    own = costs[np.ix_(nodes, nodes)].astype(np.float64)
    np.fill_diagonal(own, np.inf)
    # Every tour pays each row's and column's minimum. Without them, a dear arc is a doubtful one.
    own -= own.min(axis=1, keepdims=True)
    own -= own.min(axis=0, keepdims=True)
    neighbours = np.argsort(own, axis=1)[:, : min(_NEIGHBOURS, len(route))].copy()
    tour, best, generator = np.arange(len(nodes)), np.arange(len(nodes)), new_generator(seed)
    _descend(own, neighbours, tour, np.ones(len(nodes), np.bool_))
    best[:] = tour
    for progress, steps in slices(budget):
        legs = own[np.roll(best, 1), best]
        temperature = _HEAT * (1 - progress) * (legs @ legs) / (legs.sum() or 1.0)
        _iterate(own, neighbours, tour, best, temperature, 1 + steps // _STEPS_PER_KICK, generator)
    order: list[int] = nodes[np.roll(best, -best.argmin())[1:]].tolist()
    return order


@compiled
def _iterate(
    costs: Floats,
    neighbours: Ints,
    tour: Ints,
    best: Ints,
    temperature: float,
    kicks: int,
    generator: Generator,
) -> None:
    """Kick, descend, and accept as simulated annealing does. Updates `tour` and `best`."""
    size = len(tour)
    totals, best_cost = _running_totals(costs, tour), _running_totals(costs, best)[-1]
    trial, active, cuts = tour.copy(), np.zeros(size, np.bool_), np.zeros(4, np.int64)
    for _ in range(kicks):
        # Four positions in rising order, each drawn in proportion to the cost of the arc into it.
        for drawn in range(4):
            target, cut = uniform(generator) * totals[-1], 0
            while totals[cut] < target:
                cut += 1
            slot = drawn
            while slot and cuts[slot - 1] > cut:
                cuts[slot] = cuts[slot - 1]
                slot -= 1
            cuts[slot] = cut
        a, b, c, d = int(cuts[0]), int(cuts[1]), int(cuts[2]), int(cuts[3])
        _copy(tour, 0, size, trial, 0)
        if uniform(generator) < _REVERSAL_RATE:
            start = a if uniform(generator) < 0.5 else b
            for position in range(start, c):
                trial[position] = tour[start + c - 1 - position]
                active[tour[position]] = True
        else:
            _copy(tour, c, d, trial, a)
            _copy(tour, b, c, trial, a + d - c)
            _copy(tour, a, b, trial, a + d - b)
        for cut in (a, b, c, d):
            active[tour[cut - 1]] = active[tour[cut]] = True
        _descend(costs, neighbours, trial, active)
        trial_totals = _running_totals(costs, trial)
        if trial_totals[-1] < totals[-1] - temperature * math.log(1.0 - uniform(generator)):
            totals = trial_totals
            _copy(trial, 0, size, tour, 0)
            if totals[-1] < best_cost:
                best_cost = totals[-1]
                _copy(trial, 0, size, best, 0)


@compiled
def _descend(costs: Floats, neighbours: Ints, tour: Ints, active: NDArray[np.bool_]) -> None:
    """Swap segments until no swap that starts at an active node pays."""
    size = len(tour)
    position, before = np.empty(size, np.int64), np.empty(size, np.int64)
    for index in range(size):
        position[tour[index]] = index
    node = idle = 0
    while idle < size:
        node, idle = node + 1 if node + 1 < size else 0, idle + 1
        if not active[node]:
            continue
        active[node] = False
        middle, end = _best_swap(costs, neighbours, tour, position, node)
        if not middle:
            continue
        # Turn the tour so that it starts at the node.
        _copy(tour, position[node], size, before, 0)
        _copy(tour, 0, position[node], before, size - position[node])
        _copy(before, 0, size, tour, 0)
        _copy(before, middle, end, tour, 1)
        _copy(before, 1, middle, tour, 1 + end - middle)
        for index in range(size):
            position[tour[index]] = index
        for cut in (1, middle, end):
            active[before[cut - 1]] = active[before[cut % size]] = True
        idle = 0


@compiled
def _best_swap(
    costs: Floats, neighbours: Ints, tour: Ints, position: Ints, node: int
) -> tuple[int, int]:
    """Where the two segments after `node` end, counted from it, or zeros if no swap pays."""
    size, start = len(tour), position[node]
    first = tour[(start + 1) % size]
    best_gain, best = 1e-9 * (1 + costs[node, first]), (0, 0)
    for second in neighbours[node]:
        opened = costs[node, first] - costs[node, second]
        if opened <= 0:
            break
        middle, first_end = (position[second] - start) % size, tour[position[second] - 1]
        for rest in neighbours[first_end]:
            gain = opened + costs[first_end, second] - costs[first_end, rest]
            if gain <= 0:
                break
            end, second_end = position[rest] - start, tour[position[rest] - 1]
            end += size if end <= 0 else 0
            if end > middle:
                gain += costs[second_end, rest] - costs[second_end, first]
                if gain > best_gain:
                    best_gain, best = gain, (middle, end)
    return best


@compiled
def _running_totals(costs: Floats, tour: Ints) -> Floats:
    totals, total = np.empty(len(tour)), 0.0
    for index in range(len(tour)):
        total += costs[tour[index - 1], tour[index]]
        totals[index] = total
    return totals


@compiled
def _copy(source: Ints, start: int, end: int, target: Ints, to: int) -> None:
    """A loop, since numba takes seconds to compile an assignment of slices."""
    for index in range(end - start):
        target[to + index] = source[start + index]
