"""The tour lengths of sets of orders, remembered by a hash of the set."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import inlined, subroutine
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.solver.search.aisles import Aisles, load, new_aisles, sweep
from planloop.problems.picking.solver.search.frontier import DONE
from planloop.problems.picking.solver.search.heuristic_tours import (
    TourArrays,
    heuristic_tour,
    new_tour_arrays,
)
from planloop.problems.picking.solver.search.intrinsics import LANES, WORD

_MEMORY_BITS = 17


class TourPricer(NamedTuple):
    """The orders' stops, the floor, and a cache of tour lengths."""

    masks: Ints
    """Each order's stops, as bits."""
    keys: Ints
    """Each order's random number. A set's hash is their exclusive or."""
    known: Ints
    known_prices: Floats
    stops: Ints
    waiting: Ints
    """The index and the hash of the set in each lane."""
    floor: Aisles
    """It has no aisles where tours are not exact."""
    heuristic: TourArrays


def new_pricer(instance: Instance) -> TourPricer:
    """A pricer for this day, with an empty cache."""
    layout, count = instance.layout, len(instance.orders)
    floor = new_aisles(layout.grid if layout.has_exact_tours else None)
    bits, words = np.arange(layout.vertices), layout.vertices // WORD + 1
    if floor.aisles:
        bits[floor.vertices], words = np.arange(len(floor.vertices)), len(floor.vertices) // WORD
    masks = np.zeros((count, words), np.int64)
    word, bit = np.divmod(bits[instance.vertices], WORD)
    np.bitwise_or.at(masks.ravel(), instance.line_orders * words + word, 1 << bit)
    size = 1 << min(_MEMORY_BITS, count + 2)
    return TourPricer(
        masks,
        np.random.default_rng(0).integers(1, 2**63, count),
        np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(words, np.int64),
        np.zeros((LANES, 2), np.int64),
        floor,
        new_tour_arrays(layout.ways, 0 if floor.aisles else layout.vertices),
    )


@inlined
def hash_of(keys: Ints, orders: Ints) -> int:
    """A set's Zobrist hash: the exclusive or of its orders' keys."""
    key = 0
    for order in orders:
        key ^= keys[order]
    return key


@inlined
def gather(masks: Ints, orders: Ints, stops: Ints) -> None:
    """Write the union of these orders' stops into `stops`, as bits."""
    for word in range(len(stops)):
        stops[word] = 0
    for order in orders:
        mask = masks[order]
        for word in range(len(stops)):
            stops[word] |= mask[word]


@subroutine
def price(pricer: TourPricer, members: Ints, starts: Ints, count: int, prices: Floats) -> None:
    """Write the tour lengths of the first `count` sets into `prices`."""
    lanes = 0
    for index in range(count):
        orders = members[starts[index] : starts[index + 1]]
        key = hash_of(pricer.keys, orders)
        slot = key & (len(pricer.known) - 1)
        if key == 0:
            prices[index] = 0.0
        elif pricer.known[slot] == key:
            prices[index] = pricer.known_prices[slot]
        else:
            gather(pricer.masks, orders, pricer.stops)
            if pricer.floor.aisles:
                load(pricer.floor, pricer.stops, lanes)
                pricer.waiting[lanes, 0], pricer.waiting[lanes, 1] = index, key
                lanes += 1
            else:
                prices[index] = heuristic_tour(pricer.heuristic, pricer.stops)[0]
                pricer.known[slot], pricer.known_prices[slot] = key, prices[index]
        if lanes == LANES or (lanes and index == count - 1):
            _finish(pricer, lanes, prices)
            lanes = 0


@inlined
def _finish(pricer: TourPricer, lanes: int, prices: Floats) -> None:
    done = sweep(pricer.floor, False) + DONE
    for lane in range(lanes):
        index, key = pricer.waiting[lane, 0], pricer.waiting[lane, 1]
        prices[index] = pricer.floor.values[done + lane] / pricer.floor.ticks
        slot = key & (len(pricer.known) - 1)
        pricer.known[slot], pricer.known_prices[slot] = key, prices[index]
