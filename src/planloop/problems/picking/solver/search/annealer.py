"""Build a first batching, and run the compiled steps within a budget as the temperature falls."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.batching.sets import Owners, Sets, renumbered
from planloop.optimisation.kernels.budget import Budget, Steps, slices
from planloop.optimisation.kernels.compiled import inlined, without_gil
from planloop.problems.picking.solver.search.intrinsics import count_bits
from planloop.problems.picking.solver.search.moves import run
from planloop.problems.picking.solver.search.pool import BatchPool, price_and_keep
from planloop.problems.picking.solver.search.pricing import TourPricer
from planloop.problems.picking.solver.search.state import (
    BEST,
    SIGNATURE_WORDS,
    State,
    Trolleys,
    give,
    install,
)

_NEW_REGION, _OWN_REGION = 5, 3
"""What each region that an order adds counts against it, and each that it has counts for it."""

_STEPS_PER_SECOND = 60_000
# Temperatures are shares of a batch's mean cost.
_HOTTEST, _COLDEST = 0.035, 0.004
_AMPLE_STEPS = 300
"""With fewer steps for each order, the search starts cooler."""
_ROUND_STEPS = 3
"""Times the square of the orders. A longer budget is spent on several rounds."""
_MAX_CANDIDATES, _CANDIDATE_SHARE = 1500, 0.7
_REBUILDING = 0.03


def anneal(
    state: State,
    pricer: TourPricer,
    pool: BatchPool,
    start: Owners | None,
    budget: Budget,
    heat: float,
) -> Owners:
    """Each order's batch in the best batching found. `heat` scales the first temperature."""
    count = len(state.owners)
    steps = budget.count if isinstance(budget, Steps) else budget.remaining * _STEPS_PER_SECOND
    sets = Sets.held(completed(state, start, 50 + int(min(count, 500 * steps / count))))
    prices = np.empty(len(sets))
    price_and_keep(pricer, pool, sets.members, sets.starts, prices)
    install_all(state, sets.members, sets.starts, prices)
    state.best[:], state.totals[BEST] = state.owners, prices.sum()
    hottest = heat * _HOTTEST * min(1.0, (steps / count / _AMPLE_STEPS) ** 0.3)
    cooling = min(0.5, _COLDEST / hottest) if hottest else 1.0
    rounds = max(1, int(steps / (_ROUND_STEPS * count**2)))
    max_candidates = max(1, min(_MAX_CANDIDATES, int(_CANDIDATE_SHARE * count)))
    scale = float(prices.mean())
    for spent, taken in slices(budget) if count > 1 else ():
        temperature = scale * hottest * cooling ** (spent * rounds % 1)
        run(state, pricer, pool, taken, float(temperature), max_candidates, _REBUILDING)
    return renumbered(state.best)


def completed(state: State, start: Owners | None, max_candidates: int) -> Owners:
    """`start` with every order placed and no trolley overfull.

    Each choice of an order looks at no more than `max_candidates` of them.
    """
    owners = np.full(len(state.owners), -1, np.int64)
    if start is not None:
        owners[start >= 0] = renumbered(start[start >= 0])
    regions = np.unpackbits(state.signatures.view(np.uint8), axis=1).sum(axis=1, dtype=np.int64)
    queue = np.lexsort((-regions, -state.batches.needs))
    signature = np.zeros(SIGNATURE_WORDS, np.int64)
    _complete(
        state.batches,
        state.baskets,
        state.signatures,
        regions,
        queue,
        signature,
        max_candidates,
        owners,
    )
    return owners


@without_gil
def install_all(state: State, members: Ints, starts: Ints, prices: Floats) -> None:
    """Replace all of the state's batches by these sets, at these prices."""
    for batch in range(len(state.costs)):
        state.batches.sizes[batch] = state.batches.loads[batch] = 0
    for batch in range(len(prices)):
        install(state, batch, members[starts[batch] : starts[batch + 1]], prices[batch])


@without_gil
def _complete(
    batches: Trolleys,
    baskets: int,
    signatures: Ints,
    regions: Ints,
    queue: Ints,
    signature: Ints,
    max_candidates: int,
    owners: Owners,
) -> None:
    count = 0
    for order in queue:
        batch = owners[order]
        if batch >= 0 and batches.loads[batch] + batches.needs[order] <= baskets:
            give(batches, batch, order)
        else:
            queue[count] = order
            count += 1
    waiting, batch = queue[:count], 0
    while len(waiting):
        room = baskets - batches.loads[batch]
        for word in range(SIGNATURE_WORDS):
            signature[word] = 0
            for order in batches.orders[batch, : batches.sizes[batch]]:
                signature[word] |= signatures[order, word]
        at = 0
        if room < baskets:
            at = _most_similar(
                batches.needs, signatures, regions, waiting, signature, room, max_candidates
            )
        if at < 0:
            batch += 1
            continue
        owners[waiting[at]] = batch
        give(batches, batch, waiting[at])
        for later in range(at, 0, -1):
            waiting[later] = waiting[later - 1]
        waiting = waiting[1:]


@inlined
def _most_similar(
    needs: Ints,
    signatures: Ints,
    regions: Ints,
    waiting: Ints,
    signature: Ints,
    room: int,
    max_candidates: int,
) -> int:
    best, least = -1, np.inf
    for at in range(len(waiting) if room else 0):
        order = waiting[at]
        if needs[order] > room:
            continue
        score = -_OWN_REGION * regions[order]
        for word in range(SIGNATURE_WORDS):
            score += _NEW_REGION * count_bits(signatures[order, word] & ~signature[word])
        if score < least:
            best, least = at, score
        max_candidates -= 1
        if not max_candidates:
            break
    return best
