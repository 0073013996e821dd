"""Refuse a customer whom no route can serve: for barred legs, or for lack of time."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.model.distances import Computed, Nodes, Tabulated
from planloop.optimisation.routing.model.instance import Instance, node_name
from planloop.optimisation.routing.model.timetable import moment
from planloop.tables.faults import Faults, Place, figure

_SLACK = 1 + 1e-9


def check_reach(instance: Instance, places: Sequence[Place], faults: Faults) -> None:
    """Add a fault for each customer that no route can serve, or not in time.

    `places` has each node's row, and first the whole instance's.
    """
    if not has_sound_windows(instance, places, faults) or not _is_connected(
        instance, places, faults
    ):
        return
    if instance.windows is None and instance.max_duration == math.inf:
        return
    nodes = np.arange(len(instance.demands))
    out, back = _open_times(instance, nodes[:1], nodes), _open_times(instance, nodes, nodes[:1])
    is_direct = np.isfinite(out + back).all()
    found = _out_of_reach(instance, out, back) if is_direct else {}
    if (found or not is_direct) and isinstance(instance.distances, Tabulated):
        # In a table, the way through other customers can be shorter than the direct one.
        found = _out_of_reach(instance, _quickest(instance, True), _quickest(instance, False))
    for node, fault in found.items():
        faults.add(places[node], fault)


def has_sound_windows(instance: Instance, places: Sequence[Place], faults: Faults) -> bool:
    """Whether all windows make sense. A fault is added for each that does not."""
    if (windows := instance.windows) is None:
        return True
    before, distances = len(faults), instance.distances
    if isinstance(distances, Computed) and distances.norm == "sphere" and instance.speed is None:
        fault = "there are time windows, and the distances are kilometres."
        faults.add_once(Place(places[0].file), f"{fault} Set problem.speed, in km/h.")
    for node in np.flatnonzero(windows[:, 0] > windows[:, 1]).tolist():
        opens, closes = (moment(instance, time) for time in windows[node].tolist())
        hint = " Write 26:00 for 02:00 on the next day." if instance.clock else ""
        fault = f"the window of {node_name(instance, node)} closes at {closes}, before it opens at"
        faults.add(places[node], f"{fault} {opens}. Correct it.{hint}")
    return len(faults) == before


def _is_connected(instance: Instance, places: Sequence[Place], faults: Faults) -> bool:
    """Whether open legs lead to each customer and back. Each that is cut off gets a fault."""
    if not isinstance(table := instance.distances, Tabulated):
        return True
    unreached, stranded = _cut_off(table, outward=True), _cut_off(table, outward=False)
    for node in sorted(unreached | stranded):
        name = node_name(instance, node)
        fault = "cannot be reached from" if node in unreached else "has no way back to"
        faults.add(
            places[node],
            f"{name} {fault} the depot, because the distance table bars a leg of every way. "
            "Give the missing distances, or remove the customer.",
        )
    return not (unreached or stranded)


def _cut_off(table: Tabulated, outward: bool) -> set[int]:
    """The nodes that no open legs join to the depot, on the way out or else on the way back."""
    waiting, left = [0], np.arange(1, len(table))
    while waiting and len(left):
        ends = np.array([waiting.pop()]), left
        barred = table.is_barred(*(ends if outward else ends[::-1]))
        waiting += left[~barred].tolist()
        left = left[barred]
    return set(left.tolist())


def _out_of_reach(
    instance: Instance, out: NDArray[np.float64], back: NDArray[np.float64]
) -> dict[int, str]:
    """What is wrong with each node that these times from and to the depot rule out."""
    earliest, latest = instance.windows_of(np.arange(len(out))).T
    arrivals, trips = earliest[0] + out, out + instance.service_times + back
    returns = np.maximum(arrivals, earliest) + instance.service_times + back
    found = {}
    for node in np.flatnonzero(trips > instance.max_duration * _SLACK).tolist():
        found[node] = (
            f"a route to {node_name(instance, node)} takes at least {figure(trips[node])}, "
            f"above the limit of {figure(instance.max_duration)}. "
            "Remove it, or raise problem.max_duration."
        )
    for node in np.flatnonzero(returns > latest[0] * _SLACK).tolist():
        found[node] = (
            f"after serving {node_name(instance, node)} in its window, a vehicle is back at "
            f"{moment(instance, returns[node])} at the earliest, but the depot closes at "
            f"{moment(instance, latest[0])}. Change one of the windows, or remove the customer."
        )
    for node in np.flatnonzero(arrivals > latest * _SLACK).tolist():
        found[node] = (
            f"the window of {node_name(instance, node)} closes at "
            f"{moment(instance, latest[node])}, but no vehicle can be there before "
            f"{moment(instance, arrivals[node])}. Check the units, widen the window, or remove "
            "the customer."
        )
    return found


def _quickest(instance: Instance, outward: bool) -> NDArray[np.float64]:
    """Dijkstra's times from or to the depot, with the service of the customers on the way."""
    nodes = np.arange(len(instance.demands))
    times = np.where(nodes == 0, 0.0, np.inf)
    settled = np.zeros(len(nodes), dtype=bool)
    for _ in nodes:
        node = int(np.where(settled, np.inf, times).argmin())
        settled[node] = True
        ends = (nodes[node : node + 1], nodes)
        legs = _open_times(instance, *(ends if outward else ends[::-1]))
        times = np.minimum(times, times[node] + instance.service_times[node] + legs)
    return times


def _open_times(instance: Instance, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
    """The time of each leg, which is infinite where the leg is barred."""
    times, table = instance.travel_times(origins, destinations), instance.distances
    if isinstance(table, Tabulated):
        times[table.is_barred(origins, destinations)] = np.inf
    return times
