"""Reopen a few nearby lanes and close them one by one, under simulated annealing.

An open lane takes any overflow. Closing it tries a mix, and shifts volume to or from the other open
lanes until its trailers are full, so room is wasted only where no mix fits what can reach the lane.
"""

import math

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine, without_gil
from planloop.optimisation.kernels.xorshift import below, uniform
from planloop.problems.loadplan.solver.search.flow import Flow, commit, level_out, undo
from planloop.problems.loadplan.solver.search.state import (
    MAX_OPEN,
    NO_HINT,
    SearchState,
    StepParameters,
    exponential,
)

_MEAN_EXTRA_LANES = 4.0
_MAX_SEEDS, _WALK_PER_LANE, _RETURNING = 10, 16, 0.25

_ABOVE_BEST, _UNSAVED = 0, 0
_HINT_SHARE = 0.2
_MIXES_AROUND, _COVERS = 2.5, 4
# A step looks for room among at least so many lanes. Rarely it looks much farther.
_HORIZON, _FIRST_HORIZON = 12, 60


@inlined
def _cover(search: SearchState, lane: int, load: int) -> int:
    low, high = search.start[lane], search.start[lane + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if search.capacity[middle] >= load:
            high = middle
        else:
            low = middle + 1
    return int(low)


@inlined
def _best_cover(search: SearchState, lane: int, load: int, distance_weight: float) -> int:
    """A slightly larger mix may be much nearer the reference plan."""
    best = smallest = _cover(search, lane, load)
    for mix in range(smallest + 1, min(smallest + _COVERS, search.start[lane + 1])):
        dearer = search.price[mix] - search.price[best]
        if dearer + distance_weight * (search.distance[mix] - search.distance[best]) < 0:
            best = mix
    return best


@subroutine
def _close(
    search: SearchState, flow: Flow, lane: int, mix: int, parameters: StepParameters, horizon: int
) -> None:
    tolerated = exponential(search.generator, parameters.tolerance)
    flow.open[lane], flow.room[lane] = False, search.capacity[mix]
    level_out(flow, lane, True, True, horizon)
    stuck = flow.load[lane] > flow.room[lane]
    if stuck:
        flow.room[lane] = search.capacity[
            _best_cover(search, lane, flow.load[lane], parameters.distance_weight)
        ]
    level_out(flow, lane, False, False, horizon)
    mix = _best_cover(search, lane, flow.load[lane], parameters.distance_weight)
    smaller = _cover(search, lane, flow.load[lane]) - 1
    wasted = search.capacity[mix] - flow.load[lane]
    if not stuck and smaller >= search.start[lane] and wasted > tolerated:
        flow.room[lane] = search.capacity[smaller]
        level_out(flow, lane, True, True, horizon)
        if flow.load[lane] <= flow.room[lane]:
            mix = smaller
        else:
            flow.room[lane] = search.capacity[mix]
            level_out(flow, lane, False, False, horizon)
    search.mix[lane], flow.room[lane] = mix, search.capacity[mix]


@inlined
def _proposed_mix(
    search: SearchState, flow: Flow, lane: int, rate: float, parameters: StepParameters
) -> int:
    """The lane's hint, or else the best value among a few mixes near its load, at this rate."""
    generator, first, last = search.generator, search.start[lane], search.start[lane + 1] - 1
    if search.hint[lane] != NO_HINT and uniform(generator) < _HINT_SHARE:
        return int(search.hint[lane])
    near, chosen, least = _cover(search, lane, flow.load[lane]), first, math.inf
    low = near - 1 - int(exponential(generator, _MIXES_AROUND))
    high = near + int(exponential(generator, _MIXES_AROUND))
    for mix in range(max(low, first), min(high, last) + 1):
        value = search.price[mix] - rate * search.capacity[mix]
        value += parameters.distance_weight * (search.distance[mix] + uniform(generator))
        if value < least:
            chosen, least = mix, value
    return int(chosen)


@inlined
def _keep(search: SearchState, count: int, change: float) -> None:
    for lane in search.opened[:count]:
        if not search.is_unsaved[lane]:
            search.is_unsaved[lane], search.unsaved[search.counters[_UNSAVED]] = True, lane
            search.counters[_UNSAVED] += 1
    search.sums[_ABOVE_BEST] += change
    if search.sums[_ABOVE_BEST] < 0:
        for lane in search.unsaved[: search.counters[_UNSAVED]]:
            search.best[lane], search.is_unsaved[lane] = search.mix[lane], False
        search.sums[_ABOVE_BEST], search.counters[_UNSAVED] = 0.0, 0


@inlined
def _step(search: SearchState, flow: Flow, parameters: StepParameters) -> None:
    generator = search.generator
    count = _open_some(search, flow, uniform(generator) < parameters.distance_share)
    horizon = int(_HORIZON / math.sqrt(1 - uniform(generator)))
    for at in range(count):
        lane = search.opened[at]
        search.before[at], flow.room[lane] = search.mix[lane], search.capacity[search.start[lane]]
    for lane in search.opened[:count]:
        level_out(flow, lane, True, False, horizon)
    change = farther = 0.0
    # The last lane takes what the others leave, so room is worth what it costs there.
    rate = search.rate[search.opened[count - 1]]
    for at in range(count):
        lane, old = search.opened[at], search.before[at]
        if at < count - 1:
            _close(
                search,
                flow,
                lane,
                _proposed_mix(search, flow, lane, rate, parameters),
                parameters,
                horizon,
            )
        else:
            mix = _best_cover(
                search, lane, flow.load[lane], parameters.distance_weight * uniform(generator)
            )
            search.mix[lane], flow.open[lane] = mix, False
            flow.room[lane] = search.capacity[search.mix[lane]]
        change += search.price[search.mix[lane]] - search.price[old]
        farther += search.distance[search.mix[lane]] - search.distance[old]
    if change + parameters.distance_weight * farther <= exponential(
        generator, parameters.temperature
    ):
        commit(flow)
        _keep(search, count, change)
        return
    undo(flow)
    for at in range(count):
        lane = search.opened[at]
        search.mix[lane], flow.room[lane] = search.before[at], search.capacity[search.before[at]]


@without_gil
def anneal(search: SearchState, flow: Flow, parameters: StepParameters, steps: int) -> None:
    """Take this many steps, and keep the best mixes in `search.best`."""
    for _ in range(steps):
        _step(search, flow, parameters)


@without_gil
def close_all(search: SearchState, flow: Flow, order: Ints, parameters: StepParameters) -> None:
    """Build a first plan by closing the lanes in this order. All of them must be open."""
    for lane in order:
        mix = search.hint[lane]
        mix = (
            _proposed_mix(search, flow, lane, search.rate[lane], parameters)
            if mix == NO_HINT
            else mix
        )
        _close(search, flow, lane, mix, parameters, _FIRST_HORIZON)
        search.best[lane] = search.mix[lane]
    commit(flow)


@inlined
def _opening_chance(search: SearchState, lane: int, for_distance: bool) -> float:
    """The chance to open a lane: those at their floor, or as in the reference, seldom help."""
    at_floor = search.mix[lane] == search.start[lane]
    if not for_distance:
        return 0.15 if at_floor else 1.0
    return (0.25 if at_floor else 1.0) * (
        0.15 if search.mix[lane] == search.near_reference[lane] else 1.0
    )


@inlined
def _seed(search: SearchState, flow: Flow, for_distance: bool) -> int:
    """A lane that is off the reference plan, or else one that wastes room."""
    generator, lanes = search.generator, len(search.mix)
    lane = below(generator, lanes)
    for _ in range(_MAX_SEEDS if for_distance else below(generator, _MAX_SEEDS)):
        other = below(generator, lanes)
        if not for_distance:
            if flow.room[other] - flow.load[other] > flow.room[lane] - flow.load[lane]:
                lane = other
        elif uniform(generator) < _opening_chance(search, lane, True):
            break
        else:
            lane = other
    return lane


@inlined
def _open_some(search: SearchState, flow: Flow, for_distance: bool) -> int:
    """Open lanes that a random walk meets, and list them in random order. Returns how many."""
    generator, lane = search.generator, _seed(search, flow, for_distance)
    wanted, count = min(2 + int(exponential(generator, _MEAN_EXTRA_LANES)), MAX_OPEN), 1
    search.opened[0], flow.open[lane] = lane, True
    for _ in range(_WALK_PER_LANE * wanted):
        if uniform(generator) < _RETURNING:
            lane = search.opened[below(generator, count)]
        edges = flow.edge_start[lane + 1] - flow.edge_start[lane]
        if edges == 0:
            break
        lane = flow.edge_head[flow.edge_start[lane] + below(generator, edges)]
        if not flow.open[lane] and uniform(generator) < _opening_chance(search, lane, for_distance):
            search.opened[count], flow.open[lane] = lane, True
            count += 1
            if count == wanted:
                break
    for at in range(1, count):
        other = below(generator, at + 1)
        search.opened[at], search.opened[other] = search.opened[other], search.opened[at]
    return count
