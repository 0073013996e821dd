"""Merge the commodities that have the same lanes, which changes no plan's trailers.

Volumes and capacities become whole numbers of a small unit, so that flows add up exactly.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.problems.loadplan.instance import Instance, starts

_DIGITS = 15


@dataclass(frozen=True, eq=False)
class CommodityGroups:
    """Commodities with the same lanes, merged. Arcs join groups to lanes, sorted by group."""

    volume: Ints
    arc_group: Ints
    arc_lane: Ints
    captive: Ints
    """By lane, the volume that has no other. It is in no group."""

    @property
    def reach(self) -> Ints:
        """By lane, all the volume that it could get."""
        return self.captive + totals(self.arc_lane, self.volume[self.arc_group], len(self.captive))

    def within(self, lanes: Flags) -> Self:
        """Only these lanes, numbered afresh, and the groups that have no other."""
        kept = np.bincount(self.arc_group, ~lanes[self.arc_lane], len(self.volume)) == 0
        arcs = kept[self.arc_group]
        groups, places = np.cumsum(kept) - 1, np.cumsum(lanes) - 1
        joined = groups[self.arc_group[arcs]], places[self.arc_lane[arcs]]
        return type(self)(self.volume[kept], *joined, self.captive[lanes])


@dataclass(frozen=True, eq=False)
class MergedDay:
    """A day in whole units of volume, with its commodities merged into groups."""

    instance: Instance
    scale: float
    """Whole units to one of the user's."""
    volumes: Ints
    """By commodity."""
    capacity: Ints
    """By slot."""
    groups: CommodityGroups

    def room(self, trailers: Ints) -> Ints:
        """By lane, what these trailers hold."""
        terminal = self.instance.terminal
        return totals(terminal.slots.lane, trailers * self.capacity, len(terminal.lanes))


def merge(instance: Instance) -> MergedDay:
    """The day in whole units, with the commodities that have the same lanes merged."""
    terminal, total = instance.terminal, float(instance.volumes.sum())
    # All sums stay exact in a float, and a power of ten keeps the user's decimals as they are.
    scale = 10.0 ** (_DIGITS - math.ceil(math.log10(total))) if total > 0 else 1.0
    volumes = np.rint(instance.volumes * scale).astype(np.int64)
    # No lane can use more room than there is volume, and more might overflow.
    held = np.clip(np.rint(terminal.slots.capacity * scale), 1, max(volumes.sum(), 1))
    return MergedDay(instance, scale, volumes, held.astype(np.int64), _groups(instance, volumes))


def totals(owners: Ints, amounts: Ints | Floats, count: int) -> Ints:
    """The sum of the amounts for each of `count` owners, in whole numbers."""
    sums = np.zeros(count, np.int64)
    np.add.at(sums, owners, amounts)
    return sums


def _groups(instance: Instance, volumes: Ints) -> CommodityGroups:
    options, lanes = instance.terminal.options, len(instance.terminal.lanes)
    first = starts(options.commodity, len(volumes))
    alone = np.diff(first) == 1
    captive = totals(options.lane[first[:-1][alone]], volumes[alone], lanes)
    # Two sets of lanes share a sum of random 64-bit marks about once in 10^19 pairs.
    marks = np.random.default_rng(0).integers(2**64, size=lanes, dtype=np.uint64)
    free = np.flatnonzero(~alone & (volumes > 0))
    keys = np.add.reduceat(marks[options.lane], first[:-1])[free]
    _, leaders, group = np.unique(keys, return_index=True, return_inverse=True)
    # In the order of their first commodities, which keeps a lane's groups near each other.
    number = np.argsort(np.argsort(leaders))
    leads = np.zeros(len(volumes), np.bool_)
    leads[free[leaders]] = True
    arcs = leads[options.commodity]
    arc_group = (np.cumsum(leads) - 1)[options.commodity[arcs]]
    volume = totals(number[group], volumes[free], len(leaders))
    return CommodityGroups(volume, arc_group, options.lane[arcs], captive)
