"""Past periods and their plans as arrays, and those of them that resemble a given day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.solving import Plan
from planloop.optimisation.routing.model.arrays import Routes, to_tour
from planloop.optimisation.routing.model.distances import Nodes
from planloop.optimisation.routing.model.instance import CustomerId, Instance
from planloop.predictors.files import read_arrays, read_facts, write_arrays, write_facts

Tour: TypeAlias = Nodes
"""A whole plan as one walk that starts at the depot and returns to it after each route."""

ABSENT = -1.0
_KEY_BASE = 2**31
_ARRAYS = {"depot_distances": np.float64, "demands": np.float32, "tours": np.int32}
_ARRAYS_FILE = "memory.safetensors"
_IDS_FILE = "memory.json"


@dataclass(frozen=True, eq=False)
class Memory:
    """The demands and the plans of past periods.

    A row per period, oldest first. Column 0 is the depot, and column i `customers[i - 1]`.
    """

    customers: tuple[CustomerId, ...]
    capacity: float
    max_duration: float
    depot_distances: NDArray[np.float64]
    demands: NDArray[np.float32]
    tours: NDArray[np.int32]
    """Padded with the depot."""

    @classmethod
    def of(cls, periods: Sequence[tuple[Instance, Plan]]) -> Self:
        """The memory of these instances and their plans. The limits are the newest one's."""
        customers = tuple(dict.fromkeys(c for instance, _ in periods for c in instance.customers))
        column_of = {customer: column for column, customer in enumerate(customers, start=1)}
        width = max(len(day.customers) + len(plan["routes"]) for day, plan in periods) + 1
        depot_distances = np.zeros(len(customers) + 1)
        demands = np.full((len(periods), len(customers) + 1), ABSENT, np.float32)
        tours = np.zeros((len(periods), width), np.int32)
        for row, (instance, plan) in enumerate(periods):
            columns = [0, *(column_of[customer] for customer in instance.customers)]
            demands[row, columns] = instance.demands
            depot_distances[columns] = distances_from_depot(instance)
            tour = to_tour([[column_of[stop] for stop in route] for route in plan["routes"]])
            tours[row, : len(tour)] = tour
        limits = float(periods[-1][0].capacity), float(periods[-1][0].max_duration)
        return cls(customers, *limits, depot_distances, demands, tours)

    def save(self, folder: Path) -> None:
        """Write the arrays and the ids into a folder."""
        write_arrays(
            folder / _ARRAYS_FILE, {name: _narrow(getattr(self, name)) for name in _ARRAYS}
        )
        duration = self.max_duration if math.isfinite(self.max_duration) else None
        facts = {"customers": self.customers, "capacity": self.capacity, "max_duration": duration}
        write_facts(folder / _IDS_FILE, facts)

    @classmethod
    def load(cls, folder: Path) -> Self:
        """The memory that `save` wrote."""
        facts = read_facts(folder / _IDS_FILE)
        stored = read_arrays(folder / _ARRAYS_FILE)
        arrays = {name: stored[name].astype(kind) for name, kind in _ARRAYS.items()}
        duration = facts["max_duration"] or math.inf
        return cls(tuple(facts["customers"]), facts["capacity"], duration, **arrays)

    def nodes_in(self, instance: Instance) -> Nodes:
        """Each column's node in this instance, or -1 where the customer is absent."""
        node_of = instance.node_of
        return np.array([0, *(node_of.get(customer, -1) for customer in self.customers)], np.intp)

    def recall(self, instance: Instance, count: int, without: int | None = None) -> "Recall":
        """The periods most like this one. Training leaves out the row that it is to predict."""
        nodes = self.nodes_in(instance)
        today = np.where(nodes >= 0, instance.demands[nodes], ABSENT).astype(np.float32)
        usual = float(instance.demands.mean()) or 1.0
        shifts = np.abs(self.demands.clip(0) - today.clip(0)).sum(axis=1) / usual
        differences = shifts + ((self.demands < 0) != (today < 0)).sum(axis=1)
        # Of equally similar periods, the newest come first.
        rows = np.lexsort((-np.arange(len(differences)), differences))
        rows = rows[rows != without][:count]
        tours = [self.tour(row, nodes) for row in rows.tolist()]
        demands = np.full((len(rows), len(instance.demands)), ABSENT, np.float32)
        demands[:, nodes[nodes >= 0]] = self.demands[rows][:, nodes >= 0]
        return Recall(tours, demands)

    def tour(self, row: int, nodes: Nodes) -> Tour:
        """A period's plan in the nodes of another day, without those who are absent then."""
        tour = nodes[self.tours[row]]
        tour = tour[tour >= 0]
        return np.compress(np.append(True, (tour[1:] > 0) | (tour[:-1] > 0)), tour)


@dataclass(frozen=True, eq=False)
class Recall:
    """Past plans in today's nodes, the most similar first."""

    tours: list[Tour]
    demands: NDArray[np.float32]
    """What each node ordered in each of those periods, or `ABSENT`."""


def _narrow(array: NDArray[Any]) -> NDArray[Any]:
    """The array in the smallest type that holds it exactly, since every run stores a memory."""
    with np.errstate(invalid="ignore"):
        narrower = (array.astype(kind) for kind in (np.int8, np.int16))
        return next((each for each in narrower if np.array_equal(each, array)), array)


def distances_from_depot(instance: Instance) -> NDArray[np.float64]:
    """The distance from the depot to each node."""
    nodes = np.arange(len(instance.demands))
    return instance.distances.between(np.zeros_like(nodes), nodes)


def from_tour(tour: Tour) -> Routes:
    """The routes of a tour, cut at its visits to the depot."""
    stops, visits = tour.tolist(), np.flatnonzero(tour == 0).tolist()
    return [stops[left + 1 : right] for left, right in pairwise(visits)]


def edges_of(tour: Tour) -> Nodes:
    """A row per edge, in driving order."""
    return np.column_stack([tour[:-1], tour[1:]])


def edge_keys(edges: Nodes) -> NDArray[np.int64]:
    """A number for each edge that is the same in both directions."""
    one, other = edges.astype(np.int64).T
    keys: NDArray[np.int64] = np.minimum(one, other) * _KEY_BASE + np.maximum(one, other)
    return keys


def distinct_edges(tours: Sequence[Tour]) -> Nodes:
    """Each edge of these plans once, with its lower node first, in the order of their keys."""
    keys = np.unique(edge_keys(np.concatenate([edges_of(tour) for tour in tours])))
    return np.column_stack(np.divmod(keys, _KEY_BASE)).astype(np.intp)


def drives(tour: Tour, edges: Nodes, nodes: int) -> NDArray[np.bool_]:
    """Which of these edges the tour uses, in either direction."""
    following, preceding = np.full(nodes, -1), np.full(nodes, -1)
    following[tour[:-1]], preceding[tour[1:]] = tour[1:], tour[:-1]
    customer, other = np.maximum(edges[:, 0], edges[:, 1]), np.minimum(edges[:, 0], edges[:, 1])
    used: NDArray[np.bool_] = (following[customer] == other) | (preceding[customer] == other)
    return used
