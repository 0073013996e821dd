"""How long a search may run: until a deadline, or for a number of steps."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

from planloop.core.solving import Deadline

_SLICE_STEPS = 400
_SLICE_SECONDS = 0.002
_FEWEST_SLICES = 30
_USUAL_STEPS_PER_SECOND = 300_000


@dataclass(frozen=True)
class Steps:
    """A budget of search steps. Unlike a deadline, it gives the same result for the same seed."""

    count: int


Budget: TypeAlias = Deadline | Steps


def expected_steps(budget: Budget) -> float:
    """A rough number of the steps that the budget allows, to choose how to spend it."""
    return budget.count if isinstance(budget, Steps) else budget.remaining * _USUAL_STEPS_PER_SECOND


def split(budget: Budget, weights: Sequence[float]) -> list[Budget]:
    """Budgets for stages that run one after the other, starting now."""
    total = sum(weights)
    if isinstance(budget, Steps):
        return [Steps(round(budget.count * weight / total)) for weight in weights]
    left = budget.remaining
    return [Deadline(budget.at - left * (1 - used / total)) for used in accumulate(weights)]


def slices(budget: Budget) -> Iterator[tuple[float, int]]:
    """Yield the share of the budget that is spent, and the steps to take before asking again."""
    if isinstance(budget, Steps):
        steps = min(_SLICE_STEPS, 1 + budget.count // _FEWEST_SLICES)
        for done in range(0, budget.count, steps):
            yield done / budget.count, min(steps, budget.count - done)
        return
    began = now = time.perf_counter()
    steps, seconds = 8, min(_SLICE_SECONDS, (budget.at - began) / _FEWEST_SLICES)
    while now < budget.at:
        yield (now - began) / (budget.at - began), steps
        before, now = now, time.perf_counter()
        affordable = steps * min(seconds, budget.at - now) / max(now - before, 1e-6)
        steps = max(1, min(4 * steps, _SLICE_STEPS, int(affordable)))
