"""Take related trips out of a week."""

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.chance import below, uniform
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.timber.solver.search.state import DOCK, LANE, TIME, State, Week, lift, put
from planloop.problems.timber.solver.search.terms import EITHER
from planloop.problems.timber.solver.search.timing import schedule

_MOST_SHIFTS = 5
_WHOLE_DUTY_SHARE = 0.35
_SIDE_SHARE = 0.03


@subroutine
def ruin(week: Week, state: State, draft: Ints) -> None:
    """Each trip goes for sharing a forest, a mill or a product with the one before."""
    graph, duties, chance = week.graph, state.duties, state.chance
    shifts, lane = len(duties.length), -1
    term = below(chance, len(week.terms.kind)) if uniform(chance) < _SIDE_SHARE else -1
    if len(week.terms.kind) and term >= 0 and week.terms.kind[term] >= EITHER:
        _clear_side(week, state, term, below(chance, shifts))
    for _ in range(1 + below(chance, _MOST_SHIFTS)):
        kinship = below(chance, 4)
        for attempt in range(100):
            shift = below(chance, shifts)
            if not duties.length[shift]:
                continue
            place = below(chance, duties.length[shift])
            other = duties.trips[shift, place, LANE]
            if lane < 0 or attempt > 80 or _are_kin(week, lane, other, kinship):
                lane = other
                _remove(week, state, shift, place, uniform(chance) < _WHOLE_DUTY_SHARE, draft)
                break
    if lane >= 0:
        state.stale[graph.lane_product[lane]] = True


@inlined
def _are_kin(week: Week, lane: int, other: int, kinship: int) -> bool:
    graph = week.graph
    if kinship == 0:
        return bool(graph.lane_forest[lane] == graph.lane_forest[other])
    if kinship == 1:
        return bool(week.sites.sink[lane] == week.sites.sink[other] and lane != other)
    if kinship == 2:
        return bool(graph.lane_product[lane] == graph.lane_product[other] and lane != other)
    near = week.floors.back_cost[graph.lane_mill[lane], graph.lane_forest[other]]
    return bool(near <= week.floors.lane_cost[lane])


@inlined
def _remove(week: Week, state: State, shift: int, place: int, whole: bool, draft: Ints) -> None:
    trips, length = state.duties.trips[shift], state.duties.length[shift]
    for index in range(length):
        state.stale[week.graph.lane_product[trips[index, LANE]]] = True
        if index != place:
            draft[0, index - (index > place), LANE] = trips[index, LANE]
    lift(week, state, shift)
    if not whole and schedule(week, state, shift, draft, length - 1, 1e300) < 1e300:
        put(week, state, shift, draft[0], length - 1)


@inlined
def _clear_side(week: Week, state: State, term: int, within: int) -> None:
    """Free a day of one side of an exclusion, so that the other side can have it."""
    terms, duties = week.terms, state.duties
    for shift in range(len(duties.length)):
        if terms.cell[term, shift] != terms.cell[term, within]:
            continue
        found = False
        for place in range(duties.length[shift]):
            trip = duties.trips[shift, place]
            for box in terms.boxes[terms.leg_boxes[trip[LANE]] : terms.leg_boxes[trip[LANE] + 1]]:
                timely = terms.box_loads[box, trip[TIME]] and terms.box_docks[box, trip[DOCK]]
                found |= terms.box_term[box] == term and terms.box_shifts[box, shift] and timely
        if found:
            for place in range(duties.length[shift]):
                state.stale[week.graph.lane_product[duties.trips[shift, place, LANE]]] = True
            lift(week, state, shift)
