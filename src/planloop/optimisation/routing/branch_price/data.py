"""A routing model and its cargo, with what the branch-and-price derives from them once."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

from planloop.core.arrays import Flags, Floats
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.routing.model.arrays import RoutingModel

Route: TypeAlias = tuple[int, ...]
Padded: TypeAlias = NDArray[np.int32]
"""A route in each row: the depot, its customers, and the depot up to the row's end."""

# Sums of decimals differ in their last bits with the order of adding.
FULL, _LATE = 1 + 1e-11, 1e-11
_WHOLE = 1e-7


class RoutingData:
    """A routing model and its cargo, with resources as the pricing counts them."""

    def __init__(self, model: RoutingModel, cargo: Cargo | None = None) -> None:
        self.model, self.cargo, self.nodes = model, cargo, len(model.demands)
        self.distances = np.array(model.distances, np.float64, order="C")
        self.distances[0, 0] = 0
        self.times = self.distances if model.travel_times is None else model.travel_times
        # A limit that cannot bind is left out, since it would only keep labels from dominating.
        weights = model.demands / model.capacity
        areas = 0 * weights if cargo is None else cargo.areas / math.prod(cargo.floor)
        self.loads = np.column_stack([weights * (weights.sum() > FULL), areas])
        """Each node's weight and area, as shares of a vehicle's."""
        self.travel = np.zeros_like(self.distances)
        """From the start of one service to the arrival at the next."""
        self.earliest, self.latest = np.zeros((2, self.nodes))
        if model.windows is not None:
            self.travel = self.times + np.append(0, model.service_times[1:])[:, None]
            self.earliest, self.latest = _finite(model.windows, self.travel)
        most = min(model.vehicles or self.nodes, self.nodes - 1)
        self.fleet = max(1, math.ceil(self.loads.sum(axis=0).max() / FULL - _WHOLE)), most

    @cached_property
    def soonest(self) -> Floats:
        """The least travel between two nodes. Rounded distances can make a detour quicker."""
        if self.model.windows is None:
            return self.travel
        return np.array(shortest_path(csgraph_from_dense(self.travel, null_value=np.inf)))

    @cached_property
    def arcs(self) -> Flags:
        """By origin and destination, whether some route may drive the arc."""
        in_time = self.earliest[:, None] + self.travel <= self.latest
        fitting = (self.loads[:, None] + self.loads <= FULL).all(axis=2)
        arcs: Flags = in_time & fitting & ~np.eye(self.nodes, dtype=bool)
        return arcs if self.model.barred is None else arcs & ~self.model.barred

    @cached_property
    def cost_step(self) -> float:
        """What every plan's cost is a multiple of, or 0."""
        for cost_step in (1.0, 0.1, 0.01):
            steps = self.distances / cost_step
            if np.abs(steps - steps.round()).max() < _WHOLE:
                return cost_step
        return 0.0

    @property
    def upper_bound(self) -> float:
        """An upper bound that is above the cost of every plan."""
        return float(self.distances.max(axis=0).sum() + self.distances[:, 0].sum()) * 1.001 + 1

    @property
    def lower_bound(self) -> float:
        """A bound that needs no solve: each node is entered once, and the depot by every route."""
        entering = np.where(self.arcs, self.distances, self.upper_bound).min(axis=0)
        return float(entering[1:].sum() + self.fleet[0] * entering[0])

    def costs(self, routes: Padded) -> Floats:
        """The length of each route."""
        costs: Floats = self.distances[routes[:, :-1], routes[:, 1:]].sum(axis=1)
        return costs

    def is_drivable(self, route: Sequence[int]) -> bool:
        """Whether a route keeps to open legs, weight, area, windows and shift. It is not packed."""
        if (self.loads[list(route)].sum(axis=0) > FULL).any() or self.model.drives_barred(
            [[*route]]
        ):
            return False
        time, busy, departure = self.earliest[0], 0.0, self.latest[0]
        for before, node in pairwise((0, *route, 0)):
            time = max(time + self.travel[before, node], self.earliest[node])
            busy += self.times[before, node]
            # A window limits the start of the service, not its end.
            departure = min(departure, self.latest[node] - busy)
            busy += self.model.service_times[node] * (node > 0)
            if time > self.latest[node]:
                return False
        shift = busy if self.model.windows is None else max(busy, time - departure)
        return bool(shift <= self.model.max_duration * FULL)


def padded(routes: Iterable[Sequence[int]]) -> Padded:
    """The routes as rows of equal length."""
    listed = list(routes)
    rows = np.zeros((len(listed), 2 + max(map(len, listed), default=0)), np.int32)
    for row, route in zip(rows, listed, strict=True):
        row[1 : 1 + len(route)] = route
    return rows


def unpadded(rows: Padded) -> list[Route]:
    """The rows as routes, without the depot."""
    return [tuple(row[1 : row.index(0, 1)]) for row in rows.tolist()]


def visits(routes: Padded, nodes: int) -> NDArray[np.uint8]:
    """A 0/1 table of which route (column) visits which node (row). All visit the depot."""
    table = np.zeros((nodes, len(routes)), np.uint8)
    table[routes, np.arange(len(routes))[:, None]] = 1
    return table


def uses_only(routes: Padded, arcs: Flags) -> Flags:
    """For each route, whether it drives only these arcs."""
    allowed = arcs.copy()
    allowed[0, 0] = True
    return np.asarray(allowed[routes[:, :-1], routes[:, 1:]].all(axis=1))


def _finite(windows: Floats, travel: Floats) -> tuple[Floats, Floats]:
    """A window without an end gets one that no route reaches."""
    earliest, latest = np.array(windows.T, np.float64, order="C")
    earliest = np.maximum(earliest, earliest[0])
    latest = np.minimum(latest, earliest.max() + travel.max(axis=1).sum())
    return earliest, latest + _LATE * max(1.0, float(np.abs(latest).max()))
