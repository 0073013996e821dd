"""What the search knows of loads without asking the packer, and which ones it proposes.

A load is known by the exclusive or of its customers' keys. One that has not been shown to fit has a
risk, which grows with its share of the floor and with each failure to pack it. Every step draws the
most risk that it accepts, so a load that keeps coming up is tried again, more rarely each time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import inlined

FITTING, GIVEN_UP = 255, 254
"""Any other status of a load is the number of attempts that left it undecided."""

_BUCKET = 8
_FIRST_SAFE_FILL = 0.85
_FILL_PER_RISK = 0.04
_RISK_PER_ATTEMPT = 2.0
_MIN_EXCESS = 0.05


class LoadCache(NamedTuple):
    """A hash table of the status of each load that the search has tried to pack."""

    fills: NDArray[np.float64]
    """Each node's share of the floor."""
    keys: NDArray[np.int64]
    table: NDArray[np.int64]
    """Keys with a status in their lowest byte."""
    safe_fill: NDArray[np.float64]
    """One value: the fill up to which loads have mostly fitted."""
    max_risk: NDArray[np.float64]
    """One value: the most risk at which this step counts a load as fitting."""


class Load(NamedTuple):
    """The customers of a route: their hash, and their items' share of the floor's area."""

    key: int
    fill: float


def new_load_cache(fills: NDArray[np.float64], loads: float) -> LoadCache:
    """An empty cache with room for about this many loads."""
    keys = np.random.default_rng(0).integers(1, 2**55, len(fills)) << 8
    table = np.zeros(2 ** math.ceil(math.log2(min(max(loads, 2**14), 2**22))), np.int64)
    return LoadCache(fills, keys, table, np.full(1, _FIRST_SAFE_FILL), np.zeros(1))


@inlined
def load_of(load_cache: LoadCache, stops: NDArray[np.uint32], size: int) -> Load:
    """The load of a route with `size` customers."""
    key, fill = 0, 0.0
    for position in range(1, size + 1):
        key ^= load_cache.keys[stops[position]]
        fill += load_cache.fills[stops[position]]
    return Load(key, fill)


@inlined
def status_of(load_cache: LoadCache, load: Load) -> int:
    """`FITTING`, `GIVEN_UP`, or the number of attempts that left the load undecided."""
    if load.fill > 1 + 1e-9:
        return GIVEN_UP
    if load.key == 0:
        return FITTING
    mixed: int = load_cache.table[_slot(load_cache, load.key)] ^ load.key
    return mixed if mixed < 256 else 0


@inlined
def set_status(load_cache: LoadCache, load: Load, status: int) -> None:
    """Record a load's status, perhaps in place of another load's."""
    load_cache.table[_slot(load_cache, load.key)] = load.key | status


@inlined
def risk(load_cache: LoadCache, load: Load) -> float:
    """How unlikely a load is to fit. Negative if it is known to fit, and infinite if given up."""
    status = status_of(load_cache, load)
    if status >= GIVEN_UP:
        return -1.0 if status == FITTING else math.inf
    tightness: float = max(0.0, load.fill - load_cache.safe_fill[0]) / _FILL_PER_RISK
    return tightness + _RISK_PER_ATTEMPT * status


@inlined
def excess(load_cache: LoadCache, load: Load) -> float:
    """An estimate of the share of the floor that a load which does not fit must shed."""
    beyond: float = max(0.0, load.fill - load_cache.safe_fill[0])
    return _MIN_EXCESS + beyond


@inlined
def expected_excess(load_cache: LoadCache, load: Load) -> float:
    """The load's `excess`, or 0 if this step accepts its risk."""
    return excess(load_cache, load) if risk(load_cache, load) > load_cache.max_risk[0] else 0.0


# numba drops what follows a test of an argument for None, so a search without items has none of it.
@inlined
def added_excess(
    load_cache: LoadCache | None, stops: NDArray[np.uint32], size: int, node: int
) -> float:
    """How much `expected_excess` grows if the node joins the route."""
    if load_cache is None:
        return 0.0
    load = load_of(load_cache, stops, size)
    after = expected_excess(
        load_cache, Load(load.key ^ load_cache.keys[node], load.fill + load_cache.fills[node])
    )
    return after - expected_excess(load_cache, load) if after else 0.0


@inlined
def is_known_to_fit(load_cache: LoadCache | None, stops: NDArray[np.uint32], size: int) -> bool:
    """Whether the route's items have been packed. True for a search without items."""
    if load_cache is None:
        return True
    return status_of(load_cache, load_of(load_cache, stops, size)) == FITTING


@inlined
def _slot(load_cache: LoadCache, key: int) -> int:
    """The key's place in its bucket, or a free one, or else one to overwrite."""
    first = (key >> 8) & (len(load_cache.table) - _BUCKET)
    for slot in range(first, first + _BUCKET):
        if load_cache.table[slot] == 0 or load_cache.table[slot] ^ key < 256:
            return slot
    return first + (key >> 8) % _BUCKET
