"""Checked item sets: what the filter learns from, and is scored on."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.core.solving import Deadline
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.packing.features import FEATURES, features_of
from planloop.optimisation.routing.branch_price.options import PRICING_OPTIONS
from planloop.optimisation.routing.branch_price.solve import prepare, solve_root
from planloop.optimisation.routing.solve import routing_model
from planloop.problems.loading.instance import Instance

# Samples must repeat, so counts limit the pricing, and the clock only one that would never end.
_PLAIN = replace(PRICING_OPTIONS["approximate"], max_labels=30_000)
_UNHURRIED_SECONDS, _MAX_ROUNDS = 3600.0, 300


@dataclass(frozen=True, eq=False)
class Loads:
    """Item sets as rows of features, each with whether it fits the floor."""

    features: Floats
    fits: NDArray[np.bool_]
    keys: Ints
    """Equal for the same items on the same floor, whoever ordered them."""

    @classmethod
    def of(cls, floor: tuple[int, int], sets: Sequence[Ints], fits: Sequence[bool]) -> Self:
        """The loads of these item sets. A set has a row of two sizes for each item."""
        keys = np.array([_key(floor, items) for items in sets], np.int64)
        return cls(described(floor, sets), np.array(fits, bool), keys)

    @classmethod
    def joined(cls, parts: Sequence["Loads"]) -> Self:
        """All these loads, in order."""
        return cls(
            np.vstack([np.empty((0, FEATURES)), *(part.features for part in parts)]),
            np.concatenate([np.empty(0, bool), *(part.fits for part in parts)]),
            np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def unseen(self, seen: Ints | None = None) -> Self:
        """Each item set once, and none that has one of these keys."""
        kept = np.sort(np.unique(self.keys, return_index=True)[1])
        kept = kept if seen is None else kept[~np.isin(self.keys[kept], seen)]
        return type(self)(self.features[kept], self.fits[kept], self.keys[kept])


def described(floor: tuple[int, int], sets: Sequence[Ints]) -> Floats:
    """A row of features for each item set."""
    starts = np.cumsum([0, *map(len, sets)], dtype=np.int64)
    return features_of(np.concatenate([np.empty((0, 2), np.int64), *sets]), starts, *floor)


def collect(instance: Instance, most: int) -> Loads:
    """The loads that plain column generation checks at the root, but for the undecided."""
    cargo, rounds = instance.cargo, iter(range(_MAX_ROUNDS))
    routing_data, column_filter = prepare(routing_model(instance.sites), Checker(cargo))

    def is_enough(bound: float) -> bool:
        return len(column_filter.verdicts) >= most or next(rounds, None) is None

    if routing_data.cargo is not None:
        solve_root(
            routing_data, column_filter, _PLAIN, Deadline.after(_UNHURRIED_SECONDS), is_enough
        )
    decided = {load: fits for load, fits in column_filter.verdicts.items() if fits is not None}
    return Loads.of(cargo.floor, [cargo.of(sorted(load)) for load in decided], [*decided.values()])


def _key(floor: tuple[int, int], items: Ints) -> int:
    rows = np.vstack([floor, items[np.lexsort(items.T)]])
    # The same sizes in another unit are the same load.
    plain = (rows // np.gcd.reduce(rows)).astype("<i8").tobytes()
    return int.from_bytes(hashlib.blake2b(plain, digest_size=8).digest(), "little", signed=True)
