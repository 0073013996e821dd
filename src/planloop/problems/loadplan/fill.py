"""What a plan puts on each lane."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.solving import Plan
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.problems.loadplan.solver.assembly import trailers_in
from planloop.problems.loadplan.solver.diversion import least_diversion
from planloop.problems.loadplan.solver.merged import MergedDay, merge


@dataclass(frozen=True, eq=False)
class Fill:
    """A plan's trailers by slot, and its capacity and volumes by lane."""

    trailers: Ints
    """By slot. The others are by lane."""
    capacity: Floats
    primary: Floats
    diverted: Floats
    """The volume whose primary lane is another."""

    @classmethod
    def of_plan(cls, instance: Instance, plan: Plan) -> Self:
        """The fill of a plan. One without flows is loaded with the least diversion cost."""
        terminal, flows = instance.terminal, plan.get("flows")
        trailers = trailers_in(terminal, plan)
        if flows is None:
            return cls.of_trailers(merge(instance), trailers)
        number = {name: lane for lane, name in enumerate(terminal.lanes)}
        homes = terminal.options.lane[terminal.options.primary].tolist()
        home = dict(zip(terminal.commodities, homes, strict=True))
        lane = np.array([number[flow["lane"]] for flow in flows], np.int64)
        is_primary = lane == np.array([home.get(flow["commodity"], -1) for flow in flows])
        volume = np.array([flow["volume"] for flow in flows], float)
        return cls._of_flows(terminal, trailers, lane, is_primary, volume)

    @classmethod
    def of_trailers(cls, day: MergedDay, trailers: Ints) -> Self:
        """The fill of these trailers, loaded with the least diversion cost."""
        terminal, carried = day.instance.terminal, least_diversion(day, trailers)
        options = terminal.options
        return cls._of_flows(terminal, trailers, options.lane, options.primary, carried)

    @classmethod
    def _of_flows(
        cls, terminal: Terminal, trailers: Ints, lane: Ints, is_primary: Flags, volume: Floats
    ) -> Self:
        def by_lane(owners: Ints, amounts: Floats) -> Floats:
            return np.bincount(owners, amounts, len(terminal.lanes)).astype(float)

        capacity = by_lane(terminal.slots.lane, trailers * terminal.slots.capacity)
        primary, diverted = (by_lane(lane, volume * kind) for kind in (is_primary, ~is_primary))
        return cls(trailers, capacity, primary, diverted)
