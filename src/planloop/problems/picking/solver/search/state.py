"""The batches of a search, and the drafts in which it tries changes to them."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.optimisation.kernels.xorshift import Generator, new_generator
from planloop.problems.picking.solver.search.intrinsics import LANES, count_bits

SIGNATURE_WORDS = 4
"""An order's signature has a bit for each region of the floor that it touches."""
DRAFTS = 4
NOW, BEST = range(2)


class Trolleys(NamedTuple):
    """The orders on each trolley, and the baskets that they take."""

    needs: Ints
    orders: Ints
    sizes: Ints
    loads: Ints


class Draft(NamedTuple):
    """Sets to be priced together, each with the batch that it would replace."""

    members: Ints
    starts: Ints
    batches: Ints
    prices: Floats


class State(NamedTuple):
    """The present batches and their costs, the best batching so far, and scratch space."""

    baskets: int
    batches: Trolleys
    costs: Floats
    owners: Ints
    best: Ints
    totals: Floats
    """The cost of `owners` and of `best`."""
    signatures: Ints
    rest_signatures: Ints
    """The signature of each order's batch without that order."""
    region_counts: Ints
    """How many regions each order's batch touches."""
    drafts: Trolleys
    trial: Draft
    removed: Ints
    generator: Generator


def new_state(needs: Ints, baskets: int, signatures: Ints, seed: int) -> State:
    """A state with no order placed. `needs` has each order's baskets."""
    count, width = len(needs), min(baskets, len(needs))

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    def trolleys(number: int, room: int) -> Trolleys:
        return Trolleys(needs.copy(), zeros(number, room), zeros(number), zeros(number))

    return State(
        baskets,
        trolleys(count + 1, width),
        np.zeros(count + 1),
        zeros(count),
        zeros(count),
        np.zeros(2),
        signatures,
        zeros(count, SIGNATURE_WORDS),
        zeros(count),
        trolleys(DRAFTS, 2 * width),
        Draft(zeros(LANES * (width + 1)), zeros(LANES + 1), zeros(LANES), np.zeros(LANES)),
        zeros(DRAFTS * width),
        new_generator(seed),
    )


@inlined
def give(trolleys: Trolleys, trolley: int, order: int) -> None:
    """Put an order on a trolley."""
    trolleys.orders[trolley, trolleys.sizes[trolley]] = order
    trolleys.sizes[trolley] += 1
    trolleys.loads[trolley] += trolleys.needs[order]


@inlined
def take(trolleys: Trolleys, trolley: int, at: int) -> int:
    """Take the order at this place off a trolley, and return it."""
    order: int = trolleys.orders[trolley, at]
    trolleys.sizes[trolley] -= 1
    trolleys.orders[trolley, at] = trolleys.orders[trolley, trolleys.sizes[trolley]]
    trolleys.loads[trolley] -= trolleys.needs[order]
    return order


@inlined
def fill(trolleys: Trolleys, trolley: int, orders: Ints, without: int) -> None:
    """Replace a trolley's orders by these, leaving out the order `without`."""
    trolleys.sizes[trolley] = trolleys.loads[trolley] = 0
    for order in orders:
        if order != without:
            give(trolleys, trolley, order)


@inlined
def draft_from(state: State, draft: int, batch: int, without: int) -> None:
    """Copy a batch into a draft, leaving out the order `without`."""
    fill(state.drafts, draft, state.batches.orders[batch, : state.batches.sizes[batch]], without)


@inlined
def submit(trial: Draft, index: int, drafts: Trolleys, draft: int, batch: int) -> None:
    """Make a draft the trial's set `index`, as a replacement for `batch`."""
    first, orders = trial.starts[index], drafts.orders[draft, : drafts.sizes[draft]]
    for at in range(len(orders)):
        trial.members[first + at] = orders[at]
    trial.starts[index + 1], trial.batches[index] = first + len(orders), batch


@subroutine
def install(state: State, batch: int, orders: Ints, cost: float) -> None:
    """Replace a batch's orders and cost, and update its orders' signatures."""
    fill(state.batches, batch, orders, -1)
    state.totals[NOW] += cost - state.costs[batch]
    state.costs[batch], region_count = cost, 0
    for word in range(SIGNATURE_WORDS):
        before = after = 0
        for order in orders:
            state.rest_signatures[order, word] = before
            before |= state.signatures[order, word]
        for at in range(len(orders) - 1, -1, -1):
            state.rest_signatures[orders[at], word] |= after
            after |= state.signatures[orders[at], word]
        region_count += count_bits(after)
    for order in orders:
        state.owners[order], state.region_counts[order] = batch, region_count


@inlined
def save_if_best(state: State) -> None:
    """Copy the present batching to `best` if it is shorter."""
    if state.totals[NOW] < state.totals[BEST] * (1 - 1e-10):
        state.totals[BEST] = state.totals[NOW]
        for order in range(len(state.owners)):
            state.best[order] = state.owners[order]
