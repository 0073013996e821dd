"""From the options that the user lists to those that a plan may take."""

from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.problems.loadplan.formats.lane_names import earlier_lanes
from planloop.problems.loadplan.instance import Options, Terminal


@dataclass(frozen=True, eq=False)
class _Adjusted(Terminal):
    listed: Options
    """These are stored, so that a history outlives a change of `problem.alternates`."""


def listed_options(terminal: Terminal) -> Options:
    """The options as the user listed them, before `with_allowed` added or dropped any."""
    return terminal.listed if isinstance(terminal, _Adjusted) else terminal.options


def with_allowed(terminal: Terminal, alternates: int | None) -> Terminal:
    """Add the lanes of earlier sorts, then keep only so many alternates."""
    listed = terminal.options
    options = _with_earlier(listed, earlier_lanes(terminal.lanes))
    if alternates is not None:
        rank = np.arange(len(options)) - np.searchsorted(options.commodity, options.commodity)
        if not (kept := rank <= alternates).all():
            options = Options(
                options.commodity[kept], options.lane[kept], options.diversion_cost[kept]
            )
    if options is listed:
        return terminal
    return _Adjusted(terminal.lanes, terminal.commodities, terminal.slots, options, listed)


def in_order(commodity: Ints, lane: Ints, cost: Floats, primary: Flags) -> Options:
    """Each commodity's primary lane, then its alternates from the cheapest."""
    order = np.lexsort((lane, cost, ~primary, commodity))
    return Options(commodity[order], lane[order], cost[order])


def _with_earlier(options: Options, earlier: dict[int, list[int]]) -> Options:
    """A gained lane costs what the cheapest later one to its destination does."""
    if not earlier:
        return options
    keys = list(zip(options.commodity.tolist(), options.lane.tolist(), strict=True))
    listed = set(keys)
    gained: dict[tuple[int, int], float] = {}
    for (commodity, lane), cost in zip(keys, options.diversion_cost.tolist(), strict=True):
        for other in earlier.get(lane, ()):
            if (key := (commodity, other)) not in listed:
                gained[key] = min(cost, gained.get(key, cost))
    if not gained:
        return options
    commodities, lanes = np.array([*keys, *gained], np.int64).T
    costs = np.append(options.diversion_cost, list(gained.values()))
    return in_order(commodities, lanes, costs, np.pad(options.primary, (0, len(gained))))
