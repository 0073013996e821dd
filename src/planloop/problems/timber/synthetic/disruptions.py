"""What goes wrong during a synthetic week, for no reason that will come again."""

from collections import Counter

import numpy as np

from planloop.problems.timber.solver.graph import Duty, duty_costs, nodes_of, soonest
from planloop.problems.timber.solver.search.annealer import Roster
from planloop.problems.timber.solver.search.state import Week

_ATTEMPTS = 30


def disrupted(week: Week, roster: Roster, share: float, random: np.random.Generator) -> Roster:
    """A trip that is hit is lost, or as often made up by any idle truck, whatever the rules say."""
    duties: dict[int, Duty] = {}
    lost = []
    for shift, duty in roster.items():
        rest = tuple(trip for trip in duty if random.random() >= share)
        rest = rest if rest and _is_drivable(week, shift, rest) else ()
        lost += [trip[0] for trip in duty if trip not in rest]
        duties |= {shift: rest} if rest else {}
    for lane in lost:
        for _ in range(_ATTEMPTS if random.random() < 0.5 else 0):
            shift = int(random.integers(len(week.shifts.base)))
            new = soonest(week.graph, [lane], int(random.integers(len(week.graph.load_time))))
            if new and shift not in duties and _fits(week, duties | {shift: new}, shift):
                duties[shift] = new
                break
    return duties


def _is_drivable(week: Week, shift: int, duty: Duty) -> bool:
    return bool(np.isfinite(duty_costs(week.graph, duty)[week.shifts.base[shift]]))


def _fits(week: Week, roster: Roster, shift: int) -> bool:
    shifts, (truck, day) = week.shifts, divmod(shift, week.shifts.days)
    queuing = (
        duty for s, duty in roster.items() if s % shifts.days == day and shifts.needs_loader[s]
    )
    taken = Counter(node for duty in queuing for node in nodes_of(week.graph, duty))
    trips = sum(len(duty) for s, duty in roster.items() if s // shifts.days == truck)
    has_loaders = all(count <= shifts.loaders[node] for node, count in taken.items())
    return has_loaders and trips <= shifts.weekly_trips and _is_drivable(week, shift, roster[shift])
