"""The working memory for one set of items, allocated once so that no kernel has to allocate."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Ints
from planloop.optimisation.kernels.compiled import inlined
from planloop.optimisation.kernels.xorshift import Generator

Struct: TypeAlias = Any
Structs: TypeAlias = NDArray[np.void]
Hash: TypeAlias = np.uint64

UNDECIDED, FITS, MISFIT = 0, 1, 2
TICKS = 600
"""Work is counted in ticks of a nanosecond or two, and this many make a step."""
SOLVERS = 6
"""The number of solvers that take turns on a set. Each has its own copy of the items."""
WORDS, MEASURES = 256, 21
_NOGOODS = 2**18


def struct_type(numbers: str, keys: str = "") -> np.dtype[np.void]:
    """A NumPy struct of signed `numbers` and unsigned `keys`, each given as names in a string."""
    fields: list[tuple[str, Any]] = [(name, np.int64) for name in numbers.split()]
    return np.dtype(fields + [(name, np.uint64) for name in keys.split()], align=True)


_QUERY = struct_type(
    "examine width height owners count spent begun core proof", "key checksum signature epoch"
)
_SOLVER = struct_type(
    "width height count total unit_x unit_y turned spent"  # The floor as this solver sees it.
    " missing stale"  # For `skyline`.
    " depth relaxed layouts stacked",  # For `sweep` and `stacking`.
    "salt epoch",
)
_BOX = struct_type("w h x y item order placed rank first last chosen", "key")
_FRAME = struct_type("x end free slack gap cursor box left layouts", "key")


class Scratch(NamedTuple):
    """The set of items under examination, and the state of each solver that works on it."""

    query: Structs
    """One struct: the floor, the set's hash, and the work spent on it."""
    asked: Ints
    """The owners of the set's items."""
    sizes: Ints
    """The set's items, largest first."""
    found: Ints
    """Three rows: each item's kind, and its x and y once they fit."""
    solvers: Structs
    boxes: Structs
    frames: Structs
    spare: Ints
    """Rows that any function may overwrite."""
    measures: Ints
    nogoods: NDArray[np.uint64]
    generator: Generator


def new_scratch(floor: tuple[int, int], most_items: int) -> Scratch:
    """Working memory for sets of up to `most_items` items on this floor."""
    query = np.zeros(1, _QUERY)
    query["width"], query["height"] = floor
    return Scratch(
        query,
        np.empty(most_items, np.int64),
        np.empty((most_items, 2), np.int64),
        np.empty((3, most_items), np.int64),
        np.zeros(SOLVERS, _SOLVER),
        np.empty((SOLVERS, most_items), _BOX),
        np.empty((SOLVERS, 2 * most_items + 2), _FRAME),
        np.empty((6, max(WORDS, most_items + 3)), np.int64),
        np.empty((2, MEASURES, most_items + 1), np.int64),
        np.zeros(_NOGOODS if most_items else 1, np.uint64),
        np.ones(1, np.uint64),
    )


@inlined
def hash_of(number: int) -> Hash:
    """A number's SplitMix64 hash. A sum of such hashes stands for a multiset."""
    key = (np.uint64(number) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))
