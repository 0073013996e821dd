"""One day's deliveries."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.model.distances import Distances, Nodes, Tabulated
from planloop.tables.faults import quoted

CustomerId: TypeAlias = int | str
"""An integer on a VRPLIB base (node id - 1) or a Solomon one; otherwise the user's own id."""

MAX_CUSTOMERS = 20_000
MAX_VALUE = 1e15
"""The largest number in an instance. Floats hold whole numbers exactly up to about here."""
ALWAYS = (0.0, math.inf)
"""The window of a node that has none."""


@dataclass(frozen=True)
class Record:
    """A day's routes as they were driven, or as they were proposed. They may break the model."""

    routes: tuple[tuple[CustomerId, ...], ...]
    """A customer may be on several routes or on none, and a stop need not have an order."""
    distance: float
    """Of all routes, with the stops that nobody ordered."""
    vehicles: tuple[str | None, ...] = ()
    """Each route's vehicle, where the table names them."""


@dataclass(frozen=True, eq=False)
class Instance:
    """One day's customers, vehicles and distances.

    Arrays are by node: node 0 is the depot, and node i is `customers[i - 1]`.
    """

    name: str
    customers: tuple[CustomerId, ...]
    demands: NDArray[np.float64]
    capacity: float
    distances: Distances
    service_times: NDArray[np.float64]
    coordinates: NDArray[np.float64] | None = None
    """East then north, for drawing and features. Costs come from `distances` alone."""
    max_duration: float = math.inf
    """The limit on a route's driving, service and unavoidable waiting."""
    vehicles: int | None = None
    """The most routes allowed, or None for a free fleet."""
    depot: CustomerId | None = None
    """The depot's id, where it has one. It is an integer exactly on a benchmark file's base."""
    geographic: bool = False
    """Whether `coordinates` are longitude and latitude."""
    listed: "Instance | None" = None
    """The file in full, where demands were split, or customers without one were skipped."""
    windows: NDArray[np.float64] | None = None
    """The earliest and the latest start of service. The depot's are its opening hours."""
    speed: float | None = None
    """Distance an hour, which makes all times minutes. Without it, a distance is also a time."""
    clock: bool = False
    """Whether the user writes times as times of day."""
    features: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)
    """The user's further columns, such as `zone`, as text by node. An empty cell is None."""
    date: dt.date | None = None
    """The date in the table that `solve` was given, where it has one."""
    executed: Record | None = None
    planned: Record | None = None
    splits_demand: bool | None = None
    """Whether a demand above the capacity is split. None where the problem has no such key."""
    full_loads: Mapping[CustomerId, CustomerId] = field(default_factory=dict)
    """The last customers, which stand for full loads, each with the customer that it goes to."""

    @cached_property
    def node_of(self) -> dict[CustomerId, int]:
        """Each customer's node."""
        return {customer: node for node, customer in enumerate(self.customers, start=1)}

    @property
    def numbered(self) -> bool:
        """Whether customers are numbered as in a `.sol` file."""
        return isinstance(self.depot, int)

    @property
    def has_durations(self) -> bool:
        """Whether a table gives each leg's time, so that `speed` is not used."""
        return isinstance(self.distances, Tabulated) and self.distances.durations is not None

    @property
    def in_minutes(self) -> bool:
        """Whether times are known to be minutes, and not in the unit of the distances."""
        return self.speed is not None or self.clock or self.has_durations

    @property
    def pace(self) -> float:
        """The time for one unit of distance, where no table has the durations."""
        return 1.0 if self.speed is None else 60 / self.speed

    def travel_times(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The time to drive each leg. The arguments broadcast."""
        if isinstance(self.distances, Tabulated) and (timed := self.distances.timed):
            return timed.between(origins, destinations)
        return self.distances.between(origins, destinations) * self.pace

    def windows_of(self, nodes: Nodes) -> NDArray[np.float64]:
        """A row for each node with its earliest and latest start of service."""
        return np.tile(ALWAYS, (len(nodes), 1)) if self.windows is None else self.windows[nodes]

    def subset(self, nodes: Nodes) -> Self:
        """The instance on these nodes, of which the first must be the depot."""
        return replace(
            self,
            customers=tuple(self.customers[node - 1] for node in nodes[1:].tolist()),
            demands=self.demands[nodes],
            distances=self.distances.subset(nodes),
            service_times=self.service_times[nodes],
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
            listed=None,
            features={name: tuple(own[n] for n in nodes) for name, own in self.features.items()},
            windows=None if self.windows is None else binding(self.windows[nodes]),
        )


def binding(windows: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The windows, or None where all are always open. NaN and `MAX_VALUE` stand for no limit."""
    windows = np.where(np.isnan(windows), ALWAYS, windows)
    windows[windows[:, 1] >= MAX_VALUE, 1] = math.inf
    return None if (windows == ALWAYS).all() else windows


def node_name(instance: Instance, node: int) -> str:
    """A node as text for a message, such as `customer 7` or `the depot`."""
    return named("customer", instance.customers[node - 1]) if node else "the depot"


def named(kind: str, name: int | str) -> str:
    """A kind and an id as text for a message, such as `customer 7`."""
    return f"{kind} {name if isinstance(name, int) else quoted(name)}"
