"""The default variant on one instance: sample, fit, solve, resample, and finish."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.regression import assignments
from planloop.methods.set_surrogate.regression.lasso import fit_sets
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.methods.set_surrogate.regression.solving import minimise
from planloop.methods.set_surrogate.regression.surrogate import Surrogate, touching
from planloop.methods.set_surrogate.result import SurrogateResult, figures_of
from planloop.methods.set_surrogate.settings import SetSurrogateSettings
from planloop.optimisation.batching.finishing import POLISHING, cheapest_of, cost_of, finish
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets

MAX_PAIRED_TASKS = 150
_PARTNERS = 5

# Shares of the time left: of the solve, and then of a round.
_LEARNING, _SAMPLING, _SOLVING = 0.3, 0.3, 0.6
# A fit cannot be interrupted, so its size is bounded by the time: in rows times columns squared.
_FIT_WORK_PER_SECOND, _MAX_ROWS, _MIN_ROWS = 1e9, 8000, 200
_SETS_AT_ONCE = 100


@dataclass(frozen=True)
class OnTheSpot:
    """The default variant without a history. It learns a surrogate within the solve."""

    variant: str = "default"

    def solve(
        self, batching: Batching, settings: SetSurrogateSettings, deadline: Deadline, seed: int
    ) -> SurrogateResult:
        """The best assignment found in rounds of sampling, fitting and minimising."""
        fleet, learning = batching.fleet, deadline.share(_LEARNING)
        best = found = fleet.packed()
        regions = Sets.of(each for each in batching.regions().values() if len(each))
        sets = regions if len(regions) else likely_pairs(batching, learning)
        affordable = _FIT_WORK_PER_SECOND * learning.remaining / (1 + len(sets)) ** 2
        rows = np.clip(affordable / settings.rounds, _MIN_ROWS, _MAX_ROWS) / settings.rounds
        most = min(settings.samples / settings.rounds, rows / assignments.agents_for(fleet, best))
        parts: list[PricedAssignments] = []
        for number in range(settings.rounds):
            if number and not learning.remaining:
                break
            own, stream = learning.share(1 / (settings.rounds - number)), seed + 1000 * number
            draw = partial(assignments.near if number else assignments.at_random, fleet, best)
            parts += _sample(batching, draw, max(2, int(most)), own.share(_SAMPLING), stream)
            samples = PricedAssignments.joined(parts)
            surrogate, r_squared = _fit(
                samples, sets, sets is not regions and len(sets) > 0, fleet.tasks
            )
            found = minimise(surrogate, fleet, found, settings, own.share(_SOLVING), stream)
            unpolished = cost_of(batching, found)
            best = cheapest_of(batching, [best, batching.search(found, own, stream, POLISHING)])
        surrogate.guide(batching)
        parity = surrogate.parity(samples, (found, unpolished))
        metrics = {"samples": len(samples), "sets": len(surrogate.sets), "r_squared": r_squared}
        metrics |= figures_of(parity)
        return SurrogateResult(finish(batching, best, deadline, seed), metrics, parity)


def _sample(
    batching: Batching, draw: Callable[[int, int], Owners], most: int, deadline: Deadline, seed: int
) -> list[PricedAssignments]:
    parts, count = [PricedAssignments.priced(batching, draw(2, seed))], 2
    at_once = 1 + _SETS_AT_ONCE // int(parts[0].busy[0])
    while count < most and deadline.remaining:
        drawn = draw(min(at_once, count, most - count), seed + len(parts))
        parts.append(PricedAssignments.priced(batching, drawn))
        count += len(drawn)
    return parts


def _fit(
    samples: PricedAssignments, sets: Sets, are_pairs: bool, tasks: int
) -> tuple[Surrogate, float]:
    alone = samples.sets.incidence(tasks).toarray() if are_pairs else None
    touched = touching(samples.sets, sets, tasks)
    weights, opening, r_squared = fit_sets(touched, samples.prices, alone)
    with_all = Sets.joined([sets, Sets.of([range(tasks)])])
    return Surrogate.positive(tasks, with_all, np.append(weights, opening)), r_squared


def likely_pairs(batching: Batching, deadline: Deadline) -> Sets:
    """Each task with those that it is cheapest to add to. All pairs would need far more samples.

    There are none where the prices are too slow to ask for every pair in time.
    """
    tasks = batching.fleet.tasks
    if not 2 < tasks <= MAX_PAIRED_TASKS:
        return Sets.of([])
    every = np.column_stack(np.triu_indices(tasks, 1))
    before = deadline.remaining
    batching.price(Sets(np.arange(2), np.arange(3)))
    if (before - deadline.remaining) / 2 * tasks >= before:
        return Sets.of([])
    alone = batching.price(Sets(np.arange(tasks), np.arange(tasks + 1)))
    if (before - deadline.remaining) / tasks * len(every) >= deadline.remaining:
        return Sets.of([])
    both = batching.price(Sets(every.ravel(), 2 * np.arange(len(every) + 1)))
    apart = np.full((tasks, tasks), np.inf)
    apart[tuple(every.T)] = apart[tuple(every.T[::-1])] = 2 * both - alone[every].sum(axis=1)
    partners = np.argsort(apart, axis=1, kind="stable")[:, : min(_PARTNERS, tasks - 1)].tolist()
    pairs = {(min(one, two), max(one, two)) for one in range(tasks) for two in partners[one]}
    return Sets.of(sorted(pairs))
