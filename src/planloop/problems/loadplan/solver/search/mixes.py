"""For each lane, the mixes of trailers that are worth having: no other holds as much for less.

Volume splits freely, so a lane's trailers matter to other lanes only by their total capacity.
"""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.optimisation.kernels.compiled import compiled
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.merged import MergedDay

# Beyond these sizes a list is thinned, so that a huge lane costs no more time than a large one.
_MAX_COUNTS, _MAX_MIXES = 128, 1024


class MixPrices(NamedTuple):
    """What a mix's price is made of: trailer costs, and a charge for leaving the reference."""

    cost: Floats
    reference: Ints
    """By slot, like `cost`."""
    change: float
    """What each trailer off the reference plan adds to a mix's cost."""


class TrailerMixes(NamedTuple):
    """Each lane's mixes by rising capacity and price. The first is the lane's floor."""

    start: Ints
    capacity: Ints
    price: Floats
    counts: Ints
    """A row for each mix, and a column for each of its lane's slots."""
    complete: Flags
    """By lane, whether nothing was thinned."""


def mixes_of(
    day: MergedDay, prices: MixPrices, lanes: Ints, least: Ints, most: Ints
) -> TrailerMixes:
    """These lanes' mixes that hold at least `least`, up to the first that holds `most`."""
    terminal = day.instance.terminal
    first = starts(terminal.slots.lane, len(terminal.lanes))
    width = int(np.diff(first).max())
    spans = first[lanes], first[lanes + 1]
    return TrailerMixes(*_all_mixes(day.capacity, prices, *spans, least, most, width))


def trailers_of(
    day: MergedDay, mixes: TrailerMixes, lanes: Ints, choice: Ints, trailers: Ints
) -> Ints:
    """A copy of `trailers` in which these lanes have these mixes."""
    terminal, chosen = day.instance.terminal, trailers.copy()
    lane, mix = terminal.slots.lane, np.full(len(terminal.lanes), -1)
    mix[lanes] = choice
    slots = np.flatnonzero(mix[lane] >= 0)
    column = slots - starts(lane, len(terminal.lanes))[lane[slots]]
    chosen[slots] = mixes.counts[mix[lane[slots]], column]
    return chosen


@compiled
def _price(prices: MixPrices, slot: int, count: int) -> float:
    return float(prices.cost[slot] * count + prices.change * abs(count - prices.reference[slot]))


@compiled
def _undominated(capacity: Ints, price: Floats, most: int) -> Ints:
    """By rising capacity, the mixes that no other beats. Room beyond `most` counts for nothing."""
    order, kept, found = np.argsort(capacity), np.empty(len(price), np.int64), 0
    for mix in order[::-1]:
        if found and price[mix] >= price[kept[found - 1]]:
            continue
        if found and (capacity[mix] >= most or capacity[mix] == capacity[kept[found - 1]]):
            found -= 1
        kept[found] = mix
        found += 1
    return kept[:found][::-1].copy()


@compiled
def _lane_mixes(
    holds: Ints, prices: MixPrices, first: int, end: int, least: int, most: int
) -> tuple[Ints, Floats, Ints, bool]:
    """Add one type of trailer at a time to the undominated mixes of the types before it."""
    best_rate = first + np.argmin(prices.cost[first:end] / holds[first:end])
    given = max(least // holds[best_rate] - _MAX_COUNTS // 2, 0)
    capacity, price = np.full(1, given * holds[best_rate]), np.zeros(1)
    counts, complete = np.zeros((1, end - first), np.int64), given == 0
    for slot in range(first, end):
        base = given if slot == best_rate else 0
        # A trailer of the reference plan that costs less than cancelling it is worth keeping.
        needed = prices.reference[slot] - base if prices.change > prices.cost[slot] else 0
        widest = max(-((capacity[0] - most) // holds[slot]), needed, 0)
        step = widest // _MAX_COUNTS + 1
        size = len(price) * (widest // step + 2)
        origin, added, found = np.empty(size, np.int64), np.empty(size, np.int64), 0
        new_capacity, new_price = np.empty(size, np.int64), np.empty(size)
        for mix in range(len(price)):
            for count in range(0, widest + step, step):
                held = capacity[mix] + count * holds[slot]
                if held >= least or slot < end - 1:
                    origin[found], added[found], new_capacity[found] = mix, base + count, held
                    new_price[found] = price[mix] + _price(prices, slot, base + count)
                    found += 1
                if held >= most and count >= needed:
                    break
        kept = _undominated(new_capacity[:found], new_price[:found], most)
        complete &= step == 1 and len(kept) <= _MAX_MIXES
        if len(kept) > _MAX_MIXES:
            kept = kept[np.arange(_MAX_MIXES) * (len(kept) - 1) // (_MAX_MIXES - 1)]
        capacity, price, counts = new_capacity[kept], new_price[kept], counts[origin[kept]]
        for mix in range(len(kept)):
            counts[mix, slot - first] = added[kept[mix]]
    return capacity, price, counts, complete


@compiled
def _all_mixes(
    holds: Ints, prices: MixPrices, firsts: Ints, ends: Ints, least: Ints, most: Ints, width: int
) -> tuple[Ints, Ints, Floats, Ints, Flags]:
    lanes = len(firsts)
    mixes = [
        _lane_mixes(holds, prices, firsts[i], ends[i], least[i], most[i]) for i in range(lanes)
    ]
    start, complete = np.zeros(lanes + 1, np.int64), np.empty(lanes, np.bool_)
    for lane in range(lanes):
        start[lane + 1], complete[lane] = start[lane] + len(mixes[lane][0]), mixes[lane][3]
    capacity, price = np.empty(start[-1], np.int64), np.empty(start[-1])
    counts = np.zeros((start[-1], width), np.int64)
    for lane in range(lanes):
        own_capacity, own_price, own_counts, _ = mixes[lane]
        for mix in range(len(own_price)):
            at = start[lane] + mix
            capacity[at], price[at] = own_capacity[mix], own_price[mix]
            for column in range(own_counts.shape[1]):
                counts[at, column] = own_counts[mix, column]
    return start, capacity, price, counts, complete
