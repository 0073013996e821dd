"""Small changes to two shifts: exchange stretches of their duties, or the mills of two trips."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.chance import below, uniform
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.timber.solver.search.flows import AugmentingPaths, copy_flow, settle
from planloop.problems.timber.solver.search.state import (
    DISTANCE,
    LANE,
    UNMET,
    State,
    Week,
    keep,
    lift,
    measure,
    objective,
    put,
    spending,
    undo,
)
from planloop.problems.timber.solver.search.timing import schedule

_CROSSING_SHARE = 0.2


@inlined
def try_exchange(
    week: Week, state: State, reach: AugmentingPaths, drafts: Ints, allowance: float
) -> None:
    """Make a random exchange, unless it raises the objective by more than `allowance`."""
    duties, chance = state.duties, state.chance
    one, two = below(chance, len(duties.length)), below(chance, len(duties.length))
    if not duties.length[one]:
        return
    crossing = one != two and uniform(chance) < _CROSSING_SHARE
    if crossing:
        lengths = _cross_mills(week, state, one, two, drafts)
    elif one == two:
        lengths = _reorder(state, one, drafts)
    else:
        lengths = _exchange_stretches(state, one, two, drafts)
    if lengths[0] < 0:
        return
    floor, minutes = measure(week, one, drafts[0, 0, :, LANE], lengths[0])
    other_floor, other_minutes = measure(week, two, drafts[1, 0, :, LANE], lengths[1])
    present = state.cost[one] + state.cost[two] * (one != two)
    rebate = week.anchor.price * (2 * (lengths[0] + lengths[1]) + 2)
    fits = max(minutes, other_minutes) <= week.graph.longest
    if fits and floor + other_floor - rebate < present + allowance:
        moves_room = crossing or week.shifts.size[one] != week.shifts.size[two]
        _try(
            week,
            state,
            reach,
            (one, two),
            drafts,
            lengths,
            other_floor - rebate,
            moves_room,
            allowance,
        )


@subroutine
def _try(
    week: Week,
    state: State,
    reach: AugmentingPaths,
    pair: tuple[int, int],
    drafts: Ints,
    lengths: tuple[int, int],
    least_second: float,
    moves_room: bool,
    allowance: float,
) -> None:
    limit, spent = objective(week, state) + allowance, spending(week, state) + allowance
    for shift in pair:
        lift(week, state, shift)
    placed = True
    for which in range(1 + (pair[0] != pair[1])):
        left = spent - spending(week, state) - least_second * (which == 0)
        placed = (
            placed
            and schedule(week, state, pair[which], drafts[which], lengths[which], left) < left
        )
        if placed:
            put(week, state, pair[which], drafts[which, 0], lengths[which])
    placed = placed and state.totals[DISTANCE] <= week.anchor.radius
    if placed and moves_room:
        unmet = state.totals[UNMET]
        copy_flow(state.flow, state.kept_flow)
        for shift in pair:
            for place in range(state.duties.length[shift]):
                state.stale[week.graph.lane_product[state.duties.trips[shift, place, LANE]]] = True
        settle(week.sites, state, reach, False)
        placed = objective(week, state) < limit
        if not placed:
            copy_flow(state.kept_flow, state.flow)
            state.totals[UNMET] = unmet
    if placed:
        keep(state)
    else:
        undo(week, state)


@inlined
def _exchange_stretches(state: State, one: int, two: int, drafts: Ints) -> tuple[int, int]:
    length, chance = state.duties.length, state.chance
    start = below(chance, length[one])
    end = start + 1 + below(chance, length[one] - start)
    other_start = below(chance, length[two] + 1)
    other_end = other_start + below(chance, length[two] - other_start + 1)
    if uniform(chance) < 0.15:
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
    one, two = below(state.chance, length), below(state.chance, length)
    draft[one, LANE], draft[two, LANE] = draft[two, LANE], draft[one, LANE]
    return length, 0


@inlined
def _cross_mills(week: Week, state: State, one: int, two: int, drafts: Ints) -> tuple[int, int]:
    graph, length, trips = week.graph, state.duties.length, state.duties.trips
    if not length[two]:
        return -1, -1
    here, there = below(state.chance, length[one]), below(state.chance, length[two])
    lane, other = trips[one, here, LANE], trips[two, there, LANE]
    product = graph.lane_product[lane]
    new = week.sites.lane_of[graph.lane_forest[lane], graph.lane_mill[other], product]
    other_new = week.sites.lane_of[graph.lane_forest[other], graph.lane_mill[lane], product]
    if product != graph.lane_product[other] or min(new, other_new) < 0 or new in (lane, other):
        return -1, -1
    _splice(state, one, 0, 0, one, 0, 0, drafts[0, 0])
    _splice(state, two, 0, 0, two, 0, 0, drafts[1, 0])
    if uniform(state.chance) < 0.5:
        new, other_new = other_new, new
    drafts[0, 0, here, LANE], drafts[1, 0, there, LANE] = new, other_new
    return length[one], length[two]
