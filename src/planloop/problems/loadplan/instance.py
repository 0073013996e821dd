"""A terminal, and one day's volumes at it."""

from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.tables.cells.units import StatedUnit


@dataclass(frozen=True, eq=False)
class Slots:
    """Each type of trailer on each lane that takes it, sorted by lane. Every lane has one."""

    lane: Ints
    trailer: tuple[str, ...]
    capacity: Floats
    cost: Floats
    reference: Ints
    """The trailers of the reference plan."""

    def __len__(self) -> int:
        return len(self.lane)


@dataclass(frozen=True, eq=False)
class Options:
    """Each lane that each commodity may take, sorted by commodity with its primary lane first.

    Every commodity has one.
    """

    commodity: Ints
    lane: Ints
    diversion_cost: Floats
    """Per unit of volume."""

    def __len__(self) -> int:
        return len(self.lane)

    @property
    def primary(self) -> Flags:
        return np.diff(self.commodity, prepend=-1) > 0


@dataclass(frozen=True, eq=False)
class Terminal:
    """A terminal's lanes, trailer types and commodities, without any day's volumes."""

    lanes: tuple[str, ...]
    commodities: tuple[str, ...]
    slots: Slots
    options: Options


@dataclass(frozen=True, eq=False)
class Instance:
    """One day's volumes at a terminal."""

    terminal: Terminal
    """Days share this object wherever they can, so that a history takes little memory."""
    volumes: Floats
    """By commodity, and zero for one that is absent."""
    stated: tuple[StatedUnit, ...] = ()
    """The units in a base's headings, with which those of later days must agree."""


def starts(owners: Ints, count: int) -> Ints:
    """Where each owner's run begins in a sorted array, and last its length."""
    return np.searchsorted(owners, np.arange(count + 1))
