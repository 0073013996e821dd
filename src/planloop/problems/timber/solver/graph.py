"""The time-space graph of one day, as arrays.

A lane is a forest, a mill and a product that the one has and the other wants. The nodes are the
loaders' slots: first each forest at each loading time, then the docks, which are the mills' slots.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.timber.instance import Instance, Roads
from planloop.problems.timber.settings import TimberSettings

Trip: TypeAlias = tuple[int, int, int]
"""The lane, the number of the loading time, and the dock."""
Duty: TypeAlias = tuple[Trip, ...]


class TimeSpaceGraph(NamedTuple):
    """One day's lanes, slots and empty runs, with their costs and minutes."""

    lane_forest: Ints
    lane_mill: Ints
    lane_product: Ints
    lane_cost: Floats
    lane_minutes: Floats
    """From the start of loading to the arrival at the mill."""
    forest_lanes: Ints
    """Where each forest's lanes begin, and where the last one's end."""
    load_time: Floats
    dock_time: Floats
    dock_mill: Ints
    mill_docks: Ints
    first_dock: Ints
    """By lane and loading time, the earliest dock in reach, or the end of the mill's docks."""
    next_load: Ints
    """By dock and forest, the earliest loading time in reach, or their count."""
    out_cost: Floats
    out_minutes: Floats
    back_cost: Floats
    back_minutes: Floats
    """From the start of unloading, like `home_minutes`."""
    home_cost: Floats
    home_minutes: Floats
    in_time_order: Ints
    waiting_cost: float
    """For a minute."""
    day_start: float
    day_end: float
    longest: float


def graph_of(instance: Instance, settings: TimberSettings) -> TimeSpaceGraph:
    """The time-space graph that all days of this week share."""
    network, step = instance.network, settings.loading_step
    wanted = (instance.supply[:, None, :] > 0) & (instance.demand[None, :, :] > 0)
    forest, mill, product = np.nonzero(wanted & np.isfinite(network.loaded.minutes)[:, :, None])
    load_time = np.arange(0, settings.day_end, step, dtype=float)
    load_time = load_time[load_time >= settings.day_start]
    dock_time = np.array([slot for slots in network.slots for slot in slots], float)
    mill_docks = np.cumsum([0, *map(len, network.slots)])
    dock_mill = np.repeat(np.arange(len(network.mills)), np.diff(mill_docks))

    lane_minutes = settings.loading_time + network.loaded.minutes[forest, mill]
    back_minutes = settings.unloading_time + network.back.minutes
    first_dock = np.zeros((len(forest), len(load_time)), np.int64)
    for index, slots in enumerate(network.slots):
        arrivals = lane_minutes[mill == index, None] + load_time
        first_dock[mill == index] = mill_docks[index] + np.searchsorted(slots, arrivals)
    node_time = np.concatenate([np.tile(load_time, len(network.forests)), dock_time])
    return TimeSpaceGraph(
        lane_forest=forest.copy(),
        lane_mill=mill.copy(),
        lane_product=product.copy(),
        lane_cost=_cost(network.loaded, settings.loaded_km_cost)[forest, mill],
        lane_minutes=lane_minutes,
        forest_lanes=np.searchsorted(forest, np.arange(len(network.forests) + 1)),
        load_time=load_time,
        dock_time=dock_time,
        dock_mill=dock_mill,
        mill_docks=mill_docks,
        first_dock=first_dock,
        next_load=np.searchsorted(load_time, dock_time[:, None] + back_minutes[dock_mill]),
        out_cost=_cost(network.out, settings.empty_km_cost),
        out_minutes=np.array(network.out.minutes, float, order="C"),
        back_cost=_cost(network.back, settings.empty_km_cost),
        back_minutes=np.array(back_minutes, float, order="C"),
        home_cost=_cost(network.home, settings.empty_km_cost),
        home_minutes=np.array(settings.unloading_time + network.home.minutes, float, order="C"),
        in_time_order=np.argsort(node_time, kind="stable"),
        waiting_cost=settings.waiting_hour_cost / 60,
        day_start=float(settings.day_start),
        day_end=float(settings.day_end),
        longest=float(settings.longest_duty),
    )


def forest_nodes(graph: TimeSpaceGraph) -> int:
    """The number of nodes at forests, which is also the index of the first dock's node."""
    return (len(graph.forest_lanes) - 1) * len(graph.load_time)


def nodes_of(graph: TimeSpaceGraph, duty: Duty) -> list[int]:
    """The loaders' slots that a duty takes."""
    times, docks_from = len(graph.load_time), forest_nodes(graph)
    loads = [int(graph.lane_forest[lane]) * times + time for lane, time, _ in duty]
    return loads + [docks_from + dock for _, _, dock in duty]


def duty_costs(graph: TimeSpaceGraph, duty: Duty) -> Floats:
    """A duty's cost of driving and waiting, by base. Infinite where it cannot keep its times."""
    first, last = graph.lane_forest[duty[0][0]], graph.lane_mill[duty[-1][0]]
    leaves = graph.load_time[duty[0][1]] - graph.out_minutes[:, first]
    returns = graph.dock_time[duty[-1][2]] + graph.home_minutes[last]
    in_time = (leaves >= graph.day_start) & (returns <= graph.day_end)
    in_time &= returns <= leaves + graph.longest
    cost, waits = 0.0, []
    for index, (lane, time, dock) in enumerate(duty):
        cost += graph.lane_cost[lane]
        waits.append(graph.dock_time[dock] - graph.load_time[time] - graph.lane_minutes[lane])
        if index:
            before = duty[index - 1][2]
            road = graph.dock_mill[before], graph.lane_forest[lane]
            cost += graph.back_cost[road]
            waits.append(graph.load_time[time] - graph.dock_time[before] - graph.back_minutes[road])
    cost = cost + graph.waiting_cost * sum(waits) if min(waits) > -1e-9 else np.inf
    return np.where(in_time, cost + graph.out_cost[:, first] + graph.home_cost[last], np.inf)


def earliest_duty(graph: TimeSpaceGraph, lanes: Sequence[int], time: int) -> Duty | None:
    """The duty of these lanes from this loading time on, with no needless wait.

    None if the day ends first.
    """
    trips: list[Trip] = []
    for lane in lanes:
        time = int(graph.next_load[trips[-1][2], graph.lane_forest[lane]]) if trips else time
        if time == len(graph.load_time):
            return None
        dock = int(graph.first_dock[lane, time])
        if dock == graph.mill_docks[graph.lane_mill[lane] + 1]:
            return None
        trips.append((lane, time, dock))
    return tuple(trips)


def _cost(roads: Roads, rate: float) -> Floats:
    exists = np.isfinite(roads.minutes)
    return np.ascontiguousarray(np.where(exists, rate * np.where(exists, roads.km, 0), np.inf))
