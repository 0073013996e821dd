"""A model as its file states it."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Flags, Floats

_STEM = re.compile(r"[^\[(]+(?=[\[(])|_*[^\W\d_]+")


@dataclass(frozen=True)
class NameList:
    """The names of the variables or the rows, as one text, which is quick to pickle and to hash.

    Most periods have the same names, so what is derived from them is cached by that text.
    """

    text: str
    """Each name, followed by a line break."""

    @property
    def names(self) -> list[str]:
        return _names(self.text)

    @property
    def positions(self) -> dict[str, int]:
        return _positions(self.text)

    @property
    def stems(self) -> list[str]:
        """What each name starts with, such as `on` for both `on[u1,3]` and `on_u1_3`."""
        return _stems(self.text)


@dataclass(frozen=True, eq=False)
class Instance:
    """Optimise `costs @ x + offset` with `low <= A @ x <= high` and `lower <= x <= upper`."""

    place: str
    """As messages name it."""
    variables: NameList
    rows: NameList
    maximises: bool
    offset: float
    costs: Floats
    lower: Floats
    upper: Floats
    whole: Flags
    low: Floats
    high: Floats
    starts: NDArray[np.int32]
    """With `columns` and `weights`, `A` as compressed sparse rows, sorted and without zeros."""
    columns: NDArray[np.int32]
    weights: Floats

    @property
    def owners(self) -> NDArray[np.int64]:
        """The row of each of the `weights`."""
        return np.repeat(np.arange(len(self.low)), np.diff(self.starts))

    def row_sums(self, terms: Floats) -> Floats:
        """Each row's sum of these terms, of which there is one for each of the `weights`."""
        return np.bincount(self.owners, terms, len(self.low)).astype(float)

    def largest_weights(self) -> Floats:
        """Each row's largest absolute coefficient."""
        largest = np.zeros(len(self.low))
        np.maximum.at(largest, self.owners, np.abs(self.weights))
        return largest


@lru_cache(8)
def _names(text: str) -> list[str]:
    return text.split("\n")[:-1]


@lru_cache(8)
def _positions(text: str) -> dict[str, int]:
    return {name: at for at, name in enumerate(_names(text))}


@lru_cache(8)
def _stems(text: str) -> list[str]:
    return [found[0] if (found := _STEM.match(name)) else "others" for name in _names(text)]
