"""Rectangles that belong to owners, such as the customers of a route, and the floor they share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from planloop.core.arrays import Ints


@dataclass(frozen=True, eq=False)
class Cargo:
    """A floor, and each owner's items.

    Sizes are whole numbers: first the width, along x, and then the height, along y.
    """

    floor: tuple[int, int]
    items: Ints
    starts: Ints
    """Owner k has the rows `items[starts[k] : starts[k + 1]]`. A depot has none."""

    @classmethod
    def owned(cls, floor: tuple[int, int], items: Sequence[ArrayLike]) -> Self:
        """The cargo in which owner k has the sizes `items[k]`."""
        lists = [np.asarray(each, np.int64).reshape(-1, 2) for each in items]
        starts = np.cumsum([0, *map(len, lists)], dtype=np.int64)
        return cls(floor, np.concatenate([np.empty((0, 2), np.int64), *lists]), starts)

    def of(self, owners: Iterable[int]) -> Ints:
        """These owners' items, in their order."""
        own = (self.items[self.starts[owner] : self.starts[owner + 1]] for owner in owners)
        return np.concatenate([self.items[:0], *own])

    @property
    def areas(self) -> Ints:
        """The total area of each owner's items."""
        return np.diff(np.append(0, self.items.prod(axis=1).cumsum())[self.starts])
