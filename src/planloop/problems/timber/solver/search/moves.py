"""Small changes to two shifts: exchange stretches of their duties, or the mills of two trips."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.kernels.xorshift import below, uniform
from planloop.problems.timber.solver.search.flows import AugmentingPaths, copy_flow, maximise_flow
from planloop.problems.timber.solver.search.state import (
    DISTANCE,
    LANE,
    UNMET,
    State,
    Week,
    assign_duty,
    commit,
    minimum_of,
    objective,
    remove_duty,
    spending,
    undo,
)
from planloop.problems.timber.solver.search.timing import schedule

_CROSSING_SHARE = 0.2


@inlined
def try_exchange(
    week: Week, state: State, paths: AugmentingPaths, drafts: Ints, allowance: float
) -> None:
    """Make a random exchange, unless it raises the objective by more than `allowance`."""
    duties, generator = state.duties, state.generator
    one, two = below(generator, len(duties.length)), below(generator, len(duties.length))
    if not duties.length[one]:
        return
    crossing = one != two and uniform(generator) < _CROSSING_SHARE
    if crossing:
        lengths = _cross_mills(week, state, one, two, drafts)
    elif one == two:
        lengths = _reorder(state, one, drafts)
    else:
        lengths = _exchange_stretches(state, one, two, drafts)
    if lengths[0] < 0:
        return
    minimum, minutes = minimum_of(week, one, drafts[0, 0, :, LANE], lengths[0])
    other_minimum, other_minutes = minimum_of(week, two, drafts[1, 0, :, LANE], lengths[1])
    present = state.cost[one] + state.cost[two] * (one != two)
    rebate = week.anchor.price * (2 * (lengths[0] + lengths[1]) + 2)
    fits = max(minutes, other_minutes) <= week.graph.longest
    if fits and minimum + other_minimum - rebate < present + allowance:
        moves_room = crossing or week.shifts.size[one] != week.shifts.size[two]
        _try(
            week,
            state,
            paths,
            (one, two),
            drafts,
            lengths,
            other_minimum - rebate,
            moves_room,
            allowance,
        )


@subroutine
def _try(
    week: Week,
    state: State,
    paths: AugmentingPaths,
    pair: tuple[int, int],
    drafts: Ints,
    lengths: tuple[int, int],
    least_second: float,
    moves_room: bool,
    allowance: float,
) -> None:
    limit, spent = objective(week, state) + allowance, spending(week, state) + allowance
    for shift in pair:
        remove_duty(week, state, shift)
    placed = True
    for which in range(1 + (pair[0] != pair[1])):
        left = spent - spending(week, state) - least_second * (which == 0)
        placed = (
            placed
            and schedule(week, state, pair[which], drafts[which], lengths[which], left) < left
        )
        if placed:
            assign_duty(week, state, pair[which], drafts[which, 0], lengths[which])
    placed = placed and state.totals[DISTANCE] <= week.anchor.radius
    if placed and moves_room:
        unmet = state.totals[UNMET]
        copy_flow(state.flow, state.kept_flow)
        for shift in pair:
            for place in range(state.duties.length[shift]):
                state.stale[week.graph.lane_product[state.duties.trips[shift, place, LANE]]] = True
        maximise_flow(week.sites, state, paths, False)
        placed = objective(week, state) < limit
        if not placed:
            copy_flow(state.kept_flow, state.flow)
            state.totals[UNMET] = unmet
    if placed:
        commit(state)
    else:
        undo(week, state)


@inlined
def _exchange_stretches(state: State, one: int, two: int, drafts: Ints) -> tuple[int, int]:
    length, generator = state.duties.length, state.generator
    start = below(generator, length[one])
    end = start + 1 + below(generator, length[one] - start)
    other_start = below(generator, length[two] + 1)
    other_end = other_start + below(generator, length[two] - other_start + 1)
    if uniform(generator) < 0.15:
        start, end, other_start, other_end = 0, length[one], 0, length[two]
    grown = other_end - other_start - (end - start)
    if max(length[one] + grown, length[two] - grown) > drafts.shape[2]:
        return -1, -1
    _splice(state, one, start, end, two, other_start, other_end, drafts[0, 0])
    _splice(state, two, other_start, other_end, one, start, end, drafts[1, 0])
    return length[one] + grown, length[two] - grown


@inlined
def _splice(
    state: State,
    host: int,
    start: int,
    end: int,
    guest: int,
    first: int,
    last: int,
    draft: Ints,
) -> None:
    trips = state.duties.trips
    for place in range(start):
        draft[place, LANE] = trips[host, place, LANE]
    for place in range(first, last):
        draft[start + place - first, LANE] = trips[guest, place, LANE]
    for place in range(end, state.duties.length[host]):
        draft[start + last - first + place - end, LANE] = trips[host, place, LANE]


@inlined
def _reorder(state: State, shift: int, drafts: Ints) -> tuple[int, int]:
    length, draft = state.duties.length[shift], drafts[0, 0]
    _splice(state, shift, 0, 0, shift, 0, 0, draft)
    one, two = below(state.generator, length), below(state.generator, length)
    draft[one, LANE], draft[two, LANE] = draft[two, LANE], draft[one, LANE]
    return length, 0


@inlined
def _cross_mills(week: Week, state: State, one: int, two: int, drafts: Ints) -> tuple[int, int]:
    graph, length, trips = week.graph, state.duties.length, state.duties.trips
    if not length[two]:
        return -1, -1
    here, there = below(state.generator, length[one]), below(state.generator, length[two])
    lane, other = trips[one, here, LANE], trips[two, there, LANE]
    product = graph.lane_product[lane]
    new = week.sites.lane_of[graph.lane_forest[lane], graph.lane_mill[other], product]
    other_new = week.sites.lane_of[graph.lane_forest[other], graph.lane_mill[lane], product]
    if product != graph.lane_product[other] or min(new, other_new) < 0 or new in (lane, other):
        return -1, -1
    _splice(state, one, 0, 0, one, 0, 0, drafts[0, 0])
    _splice(state, two, 0, 0, two, 0, 0, drafts[1, 0])
    if uniform(state.generator) < 0.5:
        new, other_new = other_new, new
    drafts[0, 0, here, LANE], drafts[1, 0, there, LANE] = new, other_new
    return length[one], length[two]
