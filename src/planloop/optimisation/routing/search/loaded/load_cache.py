"""What the search knows of loads without asking the packer, and which ones it dares to propose.

A load is known by the exclusive or of its customers' keys. One that has not been shown to fit has
a doubt, which grows with its share of the floor and with each failure to pack it. Every step
draws how much doubt it will bear, so a load that keeps coming up is tried again, more rarely each
time.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import inlined

FITTING, HOPELESS = 255, 254
"""Any other state of a load is the number of attempts that left it undecided."""

_BUCKET = 8
_FIRST_SNUG = 0.85
_FILL_PER_DOUBT = 0.04
_DOUBT_PER_ATTEMPT = 2.0
_MIN_EXCESS = 0.05


class Stowage(NamedTuple):
    fills: NDArray[np.float64]
    """Each node's share of the floor."""
    keys: NDArray[np.int64]
    table: NDArray[np.int64]
    """Keys with a state in their lowest byte."""
    snug: NDArray[np.float64]
    """One value: the fill up to which loads have mostly fitted."""
    daring: NDArray[np.float64]
    """One value: the most doubt at which this step counts a load as fitting."""


class Load(NamedTuple):
    key: int
    fill: float


def new_stowage(fills: NDArray[np.float64], loads: float) -> Stowage:
    """With room for about this many loads."""
    keys = np.random.default_rng(0).integers(1, 2**55, len(fills)) << 8
    table = np.zeros(2 ** math.ceil(math.log2(min(max(loads, 2**14), 2**22))), np.int64)
    return Stowage(fills, keys, table, np.full(1, _FIRST_SNUG), np.zeros(1))


@inlined
def load_of(stowage: Stowage, stops: NDArray[np.uint32], size: int) -> Load:
    key, fill = 0, 0.0
    for position in range(1, size + 1):
        key ^= stowage.keys[stops[position]]
        fill += stowage.fills[stops[position]]
    return Load(key, fill)


@inlined
def state_of(stowage: Stowage, load: Load) -> int:
    if load.fill > 1 + 1e-9:
        return HOPELESS
    if load.key == 0:
        return FITTING
    mixed: int = stowage.table[_slot(stowage, load.key)] ^ load.key
    return mixed if mixed < 256 else 0


@inlined
def note(stowage: Stowage, load: Load, state: int) -> None:
    stowage.table[_slot(stowage, load.key)] = load.key | state


@inlined
def doubt(stowage: Stowage, load: Load) -> float:
    """Negative if the load is known to fit."""
    state = state_of(stowage, load)
    if state >= HOPELESS:
        return -1.0 if state == FITTING else math.inf
    tightness: float = max(0.0, load.fill - stowage.snug[0]) / _FILL_PER_DOUBT
    return tightness + _DOUBT_PER_ATTEMPT * state


@inlined
def excess(stowage: Stowage, load: Load) -> float:
    """Of a load that does not fit: a guess at the share of the floor that it must shed."""
    beyond: float = max(0.0, load.fill - stowage.snug[0])
    return _MIN_EXCESS + beyond


@inlined
def feared_excess(stowage: Stowage, load: Load) -> float:
    return excess(stowage, load) if doubt(stowage, load) > stowage.daring[0] else 0.0


# numba drops what follows a test of an argument for None, so a search without items has none of it.
@inlined
def added_excess(stowage: Stowage | None, stops: NDArray[np.uint32], size: int, node: int) -> float:
    if stowage is None:
        return 0.0
    load = load_of(stowage, stops, size)
    after = feared_excess(
        stowage, Load(load.key ^ stowage.keys[node], load.fill + stowage.fills[node])
    )
    return after - feared_excess(stowage, load) if after else 0.0


@inlined
def is_stowed(stowage: Stowage | None, stops: NDArray[np.uint32], size: int) -> bool:
    if stowage is None:
        return True
    return state_of(stowage, load_of(stowage, stops, size)) == FITTING


@inlined
def _slot(stowage: Stowage, key: int) -> int:
    """The key's place in its bucket, or a free one, or else one to overwrite."""
    first = (key >> 8) & (len(stowage.table) - _BUCKET)
    for slot in range(first, first + _BUCKET):
        if stowage.table[slot] == 0 or stowage.table[slot] ^ key < 256:
            return slot
    return first + (key >> 8) % _BUCKET
