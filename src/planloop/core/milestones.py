"""How soon each arm reached what all of them reached: the same cost, and the same bound."""

import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

_ROUNDING = 1e-9


class Milestone(NamedTuple):
    """A solver's best cost and bound at one moment of its search."""

    seconds: float
    cost: float
    bound: float | None = None


@dataclass
class Progress:
    """A minimising solver's improvements, by this process's clock."""

    milestones: list[Milestone] = field(default_factory=list)

    def note(self, cost: float, bound: float | None = None) -> None:
        """Record the present cost and bound, if either has changed."""
        if not self.milestones or self.milestones[-1][1:] != (cost, bound):
            self.milestones.append(Milestone(time.perf_counter(), cost, bound))


def shifted(milestones: Iterable[Milestone], seconds: float) -> tuple[Milestone, ...]:
    """The same milestones, this many seconds later."""
    return tuple(each._replace(seconds=each.seconds + seconds) for each in milestones)


def common_goal(ends: Collection[Milestone]) -> Milestone:
    """What every arm reached: the highest cost, and the weakest bound if all have one."""
    bounds = [end.bound for end in ends if end.bound is not None]
    bound = min(bounds) if len(bounds) == len(ends) else None
    return Milestone(0.0, max(end.cost for end in ends), bound)


def seconds_to(goal: Milestone, milestones: Sequence[Milestone]) -> float | None:
    """The time of the first milestone that is as good as the goal, or None if none is."""
    slack = _ROUNDING * abs(goal.cost)
    for seconds, cost, bound in milestones:
        is_proven = goal.bound is None or (bound is not None and bound >= goal.bound - slack)
        if cost <= goal.cost + slack and is_proven:
            return seconds
    return None
