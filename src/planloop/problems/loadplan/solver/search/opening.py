"""Choose the few lanes that a step decides afresh."""

from planloop.optimisation.kernels.chance import below, uniform
from planloop.optimisation.kernels.compiled import inlined
from planloop.problems.loadplan.solver.search.flow import Flow
from planloop.problems.loadplan.solver.search.state import MOST_OPEN, Search, around

_USUAL_MORE = 4.0
_MOST_SEEDS, _WALK_PER_LANE, _RETURNING = 10, 16, 0.25


@inlined
def _unrest(search: Search, lane: int, tidying: bool) -> float:
    """The chance to open a lane: those at their floor, or as in the reference, seldom help."""
    at_floor = search.mix[lane] == search.start[lane]
    if not tidying:
        return 0.15 if at_floor else 1.0
    return (0.25 if at_floor else 1.0) * (0.15 if search.mix[lane] == search.home[lane] else 1.0)


@inlined
def _seed(search: Search, flow: Flow, tidying: bool) -> int:
    """A lane that is off the reference plan, or else one that wastes room."""
    generator, lanes = search.generator, len(search.mix)
    lane = below(generator, lanes)
    for _ in range(_MOST_SEEDS if tidying else below(generator, _MOST_SEEDS)):
        other = below(generator, lanes)
        if not tidying:
            if flow.room[other] - flow.load[other] > flow.room[lane] - flow.load[lane]:
                lane = other
        elif uniform(generator) < _unrest(search, lane, True):
            break
        else:
            lane = other
    return lane


@inlined
def open_some(search: Search, flow: Flow, tidying: bool) -> int:
    """Open lanes that a random walk meets, and list them in random order. Returns how many."""
    generator, lane = search.generator, _seed(search, flow, tidying)
    wanted, count = min(2 + int(around(generator, _USUAL_MORE)), MOST_OPEN), 1
    search.opened[0], flow.open[lane] = lane, True
    for _ in range(_WALK_PER_LANE * wanted):
        if uniform(generator) < _RETURNING:
            lane = search.opened[below(generator, count)]
        edges = flow.edge_start[lane + 1] - flow.edge_start[lane]
        if edges == 0:
            break
        lane = flow.edge_head[flow.edge_start[lane] + below(generator, edges)]
        if not flow.open[lane] and uniform(generator) < _unrest(search, lane, tidying):
            search.opened[count], flow.open[lane] = lane, True
            count += 1
            if count == wanted:
                break
    for at in range(1, count):
        other = below(generator, at + 1)
        search.opened[at], search.opened[other] = search.opened[other], search.opened[at]
    return count
