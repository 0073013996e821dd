"""The method as published: regressions over ever larger sets, each followed by a MIP."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from math import comb

import numpy as np

from planloop.core.solving import Deadline
from planloop.methods.set_surrogate.regression.assignments import agents_for, by_random_costs
from planloop.methods.set_surrogate.regression.lasso import lasso
from planloop.methods.set_surrogate.regression.programme import solve_surrogate
from planloop.methods.set_surrogate.regression.samples import PricedAssignments
from planloop.methods.set_surrogate.regression.surrogate import Surrogate, touching
from planloop.methods.set_surrogate.result import SurrogateResult, figures_of
from planloop.methods.set_surrogate.settings import PaperSettings, SetSurrogateSettings
from planloop.optimisation.batching.finishing import cost_of
from planloop.optimisation.batching.protocol import Batching
from planloop.optimisation.batching.sets import Owners, Sets

_FEW_TASKS = 40
_SAMPLING_SHARE, _SOLVING_SHARE = 0.5, 0.7
_MAX_REGRESSIONS = 12
_MAX_SHUFFLED = 200_000
# A regression cannot be interrupted. About so many sets take a second, and time grows cubically.
_SETS_IN_A_SECOND = 700
_SAMPLES_PER_SET = 2


@dataclass(frozen=True)
class PaperOnTheSpot:
    """The paper's variant without a history.

    Sampling counts as time, so a short budget draws fewer than `method.samples`.
    """

    variant: str = "paper"

    def solve(
        self, batching: Batching, settings: SetSurrogateSettings, deadline: Deadline, seed: int
    ) -> SurrogateResult:
        """The best assignment that `learn` finds from samples drawn in half of the time."""
        start, sampling = batching.fleet.packed(), deadline.share(_SAMPLING_SHARE)
        parts = [PricedAssignments.priced(batching, start)]
        while len(parts) <= settings.samples and sampling.remaining:
            owners = by_random_costs(batching.fleet, start, seed, len(parts) - 1, sampling)
            parts.append(PricedAssignments.priced(batching, owners))
        return learn(
            batching, PricedAssignments.joined(parts[1:] or parts), settings.paper, deadline, seed
        )[0]


def sample_batch(batching: Batching, numbers: range, seed: int) -> PricedAssignments:
    """The paper's random assignments with these numbers, priced."""
    start = batching.fleet.packed()
    rows = [by_random_costs(batching.fleet, start, seed, number) for number in numbers]
    return PricedAssignments.priced(batching, np.array(rows))


def learn(
    batching: Batching,
    samples: PricedAssignments,
    settings: PaperSettings,
    deadline: Deadline,
    seed: int,
    nodes: int | None = None,
) -> tuple[SurrogateResult, Surrogate]:
    """The best assignment and its surrogate, from regressions until one brings no gain.

    With `nodes`, no clock limits a solve, so that the result repeats.
    """
    fleet, best = batching.fleet, None
    threshold = settings.threshold
    if threshold is None:
        threshold = 0.2 if fleet.tasks <= _FEW_TASKS else 0.5
    agents, least = agents_for(fleet, fleet.packed()), np.inf
    surrogate = Surrogate(fleet.tasks, Sets.of([]), np.empty(0))
    for surrogate, r_squared in regressions(samples, fleet.tasks, settings, deadline, seed):
        if r_squared < threshold or not len(surrogate.sets):
            continue
        limit = deadline if nodes else Deadline.after(settings.seconds)
        limit = Deadline(min(limit.at, deadline.share(_SOLVING_SHARE).at))
        found = solve_surrogate(surrogate, fleet, agents, limit, seed, True, nodes)
        if found is None or (cost := cost_of(batching, found)) >= least:
            break
        best, least = (_result(surrogate, samples, found, cost, r_squared), surrogate), cost
    return best or (
        SurrogateResult(samples.cheapest(fleet.tasks), {"samples": len(samples), "sets": 0}),
        surrogate,
    )


def regressions(
    samples: PricedAssignments, tasks: int, settings: PaperSettings, deadline: Deadline, seed: int
) -> Iterator[tuple[Surrogate, float]]:
    """A series of surrogates, each with its R².

    Each has the sets that the one before kept, and new ones of one size up to the cap.
    """
    cap = settings.cap or (1000 if tasks <= _FEW_TASKS else 3000)
    cap, random = min(cap, len(samples) // _SAMPLES_PER_SET), np.random.default_rng(seed)
    kept, size = Sets.of([]), 2
    waiting = _shuffled(tasks, size, random)
    for _ in range(_MAX_REGRESSIONS):
        most = min(cap, int(_SETS_IN_A_SECOND * (deadline.remaining / 4) ** (1 / 3)))
        if most <= len(kept):
            return
        while not (new := list(islice(waiting, most - len(kept)))):
            if (size := size + 1) > tasks:
                return
            waiting = _shuffled(tasks, size, random)
        sets = Sets.joined([kept, Sets.of(new)])
        agents_touching = samples.summed(touching(samples.sets, sets, tasks).astype(np.int16))
        weights, r_squared = lasso(agents_touching, samples.costs)
        kept = sets.take(np.flatnonzero(weights))
        yield Surrogate.positive(tasks, sets, weights), r_squared


def _shuffled(tasks: int, size: int, random: np.random.Generator) -> Iterator[tuple[int, ...]]:
    if comb(tasks, size) <= _MAX_SHUFFLED:
        every = list(combinations(range(tasks), size))
        yield from (every[at] for at in random.permutation(len(every)))
        return
    # So many are never used up, and a repeat is rare and does no harm.
    while True:
        yield tuple(random.choice(tasks, size, replace=False).tolist())


def _result(
    surrogate: Surrogate, samples: PricedAssignments, found: Owners, cost: float, r_squared: float
) -> SurrogateResult:
    parity = surrogate.parity(samples, (found, cost))
    metrics = {"samples": len(samples), "sets": len(surrogate.sets), "r_squared": r_squared}
    return SurrogateResult(found, metrics | figures_of(parity), parity)
