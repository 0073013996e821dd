"""The search's two kinds of step: exchanges between two batches, and rebuilding a few."""

import math

import numpy as np

from planloop.optimisation.kernels.compiled import inlined, subroutine, without_gil
from planloop.optimisation.kernels.xorshift import below, uniform
from planloop.problems.picking.solver.search.intrinsics import LANES, count_bits
from planloop.problems.picking.solver.search.pool import BatchPool, keep
from planloop.problems.picking.solver.search.pricing import TourPricer, price
from planloop.problems.picking.solver.search.state import (
    BEST,
    DRAFTS,
    NOW,
    SIGNATURE_WORDS,
    State,
    draft_from,
    give,
    install,
    save_if_best,
    submit,
    take,
)

_GOOD = 1.03
"""The batches of a plan within this factor of the best are kept for set partitioning."""
_MAX_REMOVED = 8
_EMPTYING = 0.2
_MAX_REPAIRS = 3


@without_gil
def run(
    state: State,
    pricer: TourPricer,
    pool: BatchPool,
    steps: int,
    temperature: float,
    max_candidates: int,
    rebuilding: float,
) -> None:
    """Take this many steps. A share `rebuilding` of them rebuild batches, and the rest exchange."""
    for _ in range(steps):
        if uniform(state.generator) < rebuilding:
            _rebuild(state, pricer, pool, temperature, max_candidates)
        else:
            _exchange(state, pricer, pool, temperature, max_candidates)
    save_if_best(state)


@subroutine
def _partner(state: State, order: int, max_candidates: int) -> int:
    """Of a few orders, the one whose swap with this one leaves the fewest regions touched."""
    count, signatures, rest_signatures = len(state.owners), state.signatures, state.rest_signatures
    best = other = below(state.generator, count)
    least = np.inf
    for _ in range(1 + below(state.generator, max_candidates)):
        score = -state.region_counts[other]
        for word in range(SIGNATURE_WORDS):
            score += count_bits(rest_signatures[order, word] | signatures[other, word])
            score += count_bits(rest_signatures[other, word] | signatures[order, word])
        if score < least and state.owners[other] != state.owners[order]:
            best, least = other, score
        other = other + 1 if other + 1 < count else 0
    return best


@inlined
def _exchange(
    state: State, pricer: TourPricer, pool: BatchPool, temperature: float, max_candidates: int
) -> None:
    """Price as many exchanges as fill the lanes, and judge each by itself."""
    trial, count = state.trial, 0
    for _ in range(LANES):
        order = below(state.generator, len(state.owners))
        other = _partner(state, order, max_candidates)
        if state.owners[order] != state.owners[other] and _draft_exchange(state, order, other):
            submit(trial, count, state.drafts, 0, state.owners[order])
            submit(trial, count + 1, state.drafts, 1, state.owners[other])
            count += 2
            if count == LANES or not pricer.floor.aisles:
                break
    price(pricer, trial.members, trial.starts, count, trial.prices)
    for first in range(0, count, 2):
        one, two = trial.batches[first], trial.batches[first + 1]
        if min(one, two) >= 0 and _accept_or_reject(state, pricer, pool, first, 2, temperature):
            # Later exchanges with these batches are out of date.
            for later in range(first + 2, count):
                if trial.batches[later] == one or trial.batches[later] == two:
                    trial.batches[later] = -1


@inlined
def _draft_exchange(state: State, order: int, other: int) -> bool:
    """Move `order` to the batch of `other`, which mostly goes the other way."""
    drafts, batches, there = state.drafts, state.batches, state.owners[other]
    fits = batches.loads[there] + batches.needs[order] <= state.baskets
    stays = fits and uniform(state.generator) < 0.5
    draft_from(state, 0, state.owners[order], order)
    draft_from(state, 1, there, -1 if stays else other)
    give(drafts, 1, order)
    if not stays:
        give(drafts, 0, other)
    for _ in range(_MAX_REPAIRS):
        full = 0 if drafts.loads[0] > drafts.loads[1] else 1
        if drafts.loads[full] <= state.baskets:
            return True
        give(drafts, 1 - full, take(drafts, full, below(state.generator, drafts.sizes[full] - 1)))
    return False


@inlined
def _rebuild(
    state: State, pricer: TourPricer, pool: BatchPool, temperature: float, max_candidates: int
) -> None:
    """Take orders out of related batches, and put each back where it adds least."""
    drafts, trial, generator = state.drafts, state.trial, state.generator
    # The first sets of the trial are the drafts, and the next are each with one more order.
    count = _draft_related(state, max_candidates)
    removed = _ruin(state, count)
    while True:
        for draft in range(count):
            submit(trial, draft, drafts, draft, trial.batches[draft])
        if not removed:
            break
        at, removed = below(generator, removed), removed - 1
        order, state.removed[at] = state.removed[at], state.removed[removed]
        sets = count
        for draft in range(count):
            if drafts.loads[draft] + drafts.needs[order] <= state.baskets:
                give(drafts, draft, order)
                submit(trial, sets, drafts, draft, draft)
                take(drafts, draft, drafts.sizes[draft] - 1)
                sets += 1
        if sets == count:
            return
        best = count
        if sets > count + 1:
            price(pricer, trial.members, trial.starts, sets, trial.prices)
            least = np.inf
            for index in range(count, sets):
                added = trial.prices[index] - trial.prices[trial.batches[index]]
                if added < least:
                    best, least = index, added
        give(drafts, trial.batches[best], order)
    price(pricer, trial.members, trial.starts, count, trial.prices)
    _accept_or_reject(state, pricer, pool, 0, count, temperature)


@inlined
def _draft_related(state: State, max_candidates: int) -> int:
    """Draft a random batch, one or two that suit it, and last an empty one."""
    chosen, count = state.trial.batches, 1
    order = below(state.generator, len(state.owners))
    chosen[0] = state.owners[order]
    for _ in range(DRAFTS - 2):
        batch = state.owners[_partner(state, order, max_candidates)]
        if batch != chosen[0] and batch != chosen[count - 1]:
            chosen[count] = batch
            count += 1
    chosen[count] = below(state.generator, len(state.costs))
    while state.batches.sizes[chosen[count]]:
        chosen[count] = (chosen[count] + 1) % len(state.costs)
    for draft in range(count + 1):
        draft_from(state, draft, chosen[draft], -1)
    return count + 1


@inlined
def _ruin(state: State, count: int) -> int:
    drafts, generator, removed = state.drafts, state.generator, 0
    emptied = drafts.sizes[0] if uniform(generator) < _EMPTYING else 0
    for removal in range(emptied + 2 + below(generator, _MAX_REMOVED - 1)):
        draft = 0 if removal < emptied else removal % (count - 1)
        if drafts.sizes[draft]:
            state.removed[removed] = take(drafts, draft, below(generator, drafts.sizes[draft]))
            removed += 1
    return removed


@subroutine
def _accept_or_reject(
    state: State, pricer: TourPricer, pool: BatchPool, first: int, count: int, temperature: float
) -> bool:
    """Accept these sets of the trial, or not, by Metropolis's rule."""
    trial, rise = state.trial, 0.0
    for index in range(first, first + count):
        rise += trial.prices[index] - state.costs[trial.batches[index]]
    if rise > -temperature * math.log(1.0 - uniform(state.generator)):
        return False
    if rise > 0:
        save_if_best(state)
    is_good = state.totals[NOW] + rise <= _GOOD * state.totals[BEST]
    for index in range(first, first + count):
        orders = trial.members[trial.starts[index] : trial.starts[index + 1]]
        install(state, trial.batches[index], orders, trial.prices[index])
        if is_good:
            keep(pool, pricer.keys, orders, trial.prices[index])
    return True
