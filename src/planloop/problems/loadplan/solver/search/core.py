"""The core of a day: the lanes on which there is anything to decide."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.loadplan.instance import starts
from planloop.problems.loadplan.solver.bound import cost_step
from planloop.problems.loadplan.solver.merged import CommodityGroups, MergedDay
from planloop.problems.loadplan.solver.search.flow import flow_of, settle
from planloop.problems.loadplan.solver.search.mixes import (
    MixPrices,
    TrailerMixes,
    mixes_of,
    trailers_of,
)

# A finer step between costs would drown in rounding, and counts as a tie.
_FINEST_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Core:
    """The tight lanes, with their mixes and their commodities.

    A lane's floor is the cheapest mix for the volume that has no other lane. With every lane at its
    floor, the tight lanes are those that overflow can reach. The others keep their floors in some
    best plan, and carry every group that may use one of them.
    """

    day: MergedDay
    lanes: Ints
    groups: CommodityGroups
    mixes: TrailerMixes
    floors: Ints
    """By slot of the whole terminal."""

    @cached_property
    def trailer_cost(self) -> float:
        """The cost of a lane's cheapest trailer, on average over the lanes."""
        return float(self.by_lane(self.day.instance.terminal.slots.cost).mean()) or 1.0

    @cached_property
    def trailer_size(self) -> float:
        return float(self.by_lane(self.day.capacity).mean())

    @property
    def rate(self) -> Floats:
        """By tight lane, the cost of a unit of capacity in its most economical trailer."""
        return self.by_lane(self.day.instance.terminal.slots.cost / self.day.capacity)[self.lanes]

    def by_lane(self, values: Floats | Ints) -> Floats:
        """The least value among each lane's slots."""
        first = starts(self.day.instance.terminal.slots.lane, len(self.day.groups.captive))
        return np.minimum.reduceat(values, first[:-1]).astype(np.float64)

    def trailers(self, choice: Ints) -> Ints:
        """The whole terminal's trailers by slot, given a mix for each tight lane."""
        return trailers_of(self.day, self.mixes, self.lanes, choice, self.floors)

    @cached_property
    def mix_lane(self) -> Ints:
        return np.repeat(np.arange(len(self.lanes)), np.diff(self.mixes.start))

    def by_mix(self, values: Floats | Ints) -> Floats:
        """A value for each slot, laid out like `mixes.counts`."""
        slots, width = self.day.instance.terminal.slots, self.mixes.counts.shape[1]
        first = starts(slots.lane, len(self.day.groups.captive))
        table = np.zeros((len(first) - 1, width))
        table[slots.lane, np.arange(len(slots)) - first[slots.lane]] = values
        return table[self.lanes[self.mix_lane]]

    def distance(self, trailers: Floats | Ints) -> Floats:
        """By mix, the trailers by which it differs from these."""
        differences: Floats = np.abs(self.mixes.counts - self.by_mix(trailers)).sum(axis=1)
        return differences

    def least(self, values: Floats) -> Ints:
        """Each lane's first mix with the least value."""
        return np.lexsort((values, self.mix_lane))[self.mixes.start[:-1]]

    def nearest(self, trailers: Ints) -> Ints:
        """The mixes that come closest to the capacity of these trailers."""
        held = self.by_mix(trailers * self.day.capacity).sum(axis=1)
        return self.least(np.abs(self.mixes.capacity - held))


def core_of(day: MergedDay) -> Core:
    """The day's core. A mix's price is its cost, with ties broken towards the reference plan."""
    captive, slots = day.groups.captive, day.instance.terminal.slots
    prices = MixPrices(slots.cost, slots.reference, _tie_break(day))
    everywhere = np.arange(len(captive))
    floors = mixes_of(day, prices, everywhere, captive, captive)
    tight = settle(flow_of(day.groups, floors.capacity))
    lanes, groups = np.flatnonzero(tight), day.groups.within(tight)
    mixes = mixes_of(day, prices, lanes, groups.captive, groups.reach)
    trailers = trailers_of(day, floors, everywhere, everywhere, np.zeros(len(slots), np.int64))
    return Core(day, lanes, groups, mixes, trailers)


def _tie_break(day: MergedDay) -> float:
    """So small that no distance outweighs a step in cost."""
    slots = day.instance.terminal.slots
    farthest = slots.reference.sum() + len(slots) + day.volumes.sum() / day.capacity.min()
    step = max(float(cost_step(slots.cost)), _FINEST_STEP * slots.cost.max()) or 1.0
    return float(step / (2 * farthest))
