"""One day's orders, and the instance that they make with the base."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from planloop.problems.cvrp.distance_table import check_pairs, rows_in
from planloop.problems.cvrp.distances import Computed, Distances, Tabulated
from planloop.problems.cvrp.instance import ALWAYS, CustomerId, Instance, binding
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.ids import loosely


@dataclass(frozen=True, eq=False)
class Orders:
    """Arrays are by node, the depot first. NaN stands for the value in the base."""

    customers: tuple[CustomerId, ...]
    demands: NDArray[np.float64]
    coordinates: NDArray[np.float64]
    service_times: NDArray[np.float64]
    windows: NDArray[np.float64]


def base_nodes(base: Instance, customers: Sequence[CustomerId]) -> NDArray[np.intp]:
    """The node in the base of the depot and of each customer, or -1 for a new one."""
    node_of = base.node_of
    return np.array([0, *(node_of.get(customer, -1) for customer in customers)], dtype=np.intp)


def follows_coordinates(base: Instance) -> bool:
    """Whether coordinates are all that a new customer needs."""
    return (
        isinstance(base.distances, Computed)
        and base.coordinates is not None
        and np.array_equal(base.distances.points, base.coordinates)
    )


def service_times_of(base: Instance, nodes: NDArray[np.intp]) -> NDArray[np.float64]:
    """The base's service times. A new customer gets the time that all share, or else none."""
    times = base.service_times[1:]
    shared = times[0] if (times == times[0]).all() else 0.0
    return np.where(nodes >= 0, base.service_times[nodes], shared)


def windows_of(base: Instance, nodes: NDArray[np.intp]) -> NDArray[np.float64]:
    """The base's windows. A new customer is always open."""
    return np.where(nodes[:, None] >= 0, base.windows_of(nodes), ALWAYS)


def with_orders(base: Instance, orders: Orders) -> Instance:
    """The base with the day's customers, whose places and distances are yet to be set."""
    nodes, times, windows = base_nodes(base, orders.customers), orders.service_times, orders.windows
    return replace(
        base,
        customers=orders.customers,
        demands=orders.demands,
        service_times=np.where(np.isnan(times), service_times_of(base, nodes), times),
        windows=binding(np.where(np.isnan(windows), windows_of(base, nodes), windows)),
    )


def assemble(base: Instance, orders: Orders, places: Sequence[Place], faults: Faults) -> Instance:
    """The day's instance. Its distances mean nothing once a fault has been added."""
    nodes = base_nodes(base, orders.customers)
    coordinates = None
    if base.coordinates is not None:
        inherited = np.where(nodes[:, None] >= 0, base.coordinates[nodes], np.nan)
        coordinates = np.where(np.isnan(orders.coordinates), inherited, orders.coordinates)
    distances: Distances
    if isinstance(base.distances, Tabulated):
        distances, lost = _from_table(base.distances, orders, nodes, places, faults)
        extend = "add it to problem.distances (a pipeline's copy is in data/NAME/base)"
        remedy = extend if distances.row_of else "give the day as VRPLIB"
        if coordinates is not None and not lost.any():
            _borrow_coordinates(base, distances, coordinates)
    elif coordinates is not None and follows_coordinates(base):
        distances, lost = replace(base.distances, points=coordinates), np.isnan(coordinates[:, 0])
        remedy = f"give its {'latitude and longitude' if base.geographic else 'x and y'}"
    else:
        distances, lost, remedy = base.distances.subset(nodes), nodes < 0, "give the day as VRPLIB"
    if lost.any():
        _add_unknown(base, orders, lost, remedy, places, faults)
    return replace(with_orders(base, orders), distances=distances, coordinates=coordinates)


def _add_unknown(
    base: Instance,
    orders: Orders,
    lost: NDArray[np.bool_],
    remedy: str,
    places: Sequence[Place],
    faults: Faults,
) -> None:
    alike = {} if base.numbered else {loosely(str(name)): name for name in base.customers}
    for node in np.flatnonzero(lost).tolist():
        name = orders.customers[node - 1]
        hint = " (in VRPLIB, customers are numbered as node id - 1)" if base.numbered else ""
        if meant := alike.get(loosely(str(name))):
            hint = f" (the base has {quoted(meant)})"
        fault = f"customer {quoted(name)} is unknown{hint}."
        faults.add_once(places[node], f"{fault} Correct the id or, for a new customer, {remedy}.")


def _from_table(
    table: Tabulated,
    orders: Orders,
    nodes: NDArray[np.intp],
    places: Sequence[Place],
    faults: Faults,
) -> tuple[Tabulated, NDArray[np.bool_]]:
    rows, new = table.rows[nodes], np.flatnonzero(nodes < 0)
    if len(new):
        found = rows_in(table, [orders.customers[node - 1] for node in new])
        # A row that the base uses belongs to another spelling of the id, or to the depot.
        rows[new] = np.where(np.isin(found, table.rows), -1, found)
    distances = replace(table, rows=rows)
    if len(new) and (rows >= 0).all():
        check_pairs(distances, ["the depot", *orders.customers], places, faults)
    return distances, rows < 0


def _borrow_coordinates(base: Instance, day: Tabulated, coordinates: NDArray[np.float64]) -> None:
    """Draw a customer that only the distance table knows at its nearest known neighbour."""
    assert isinstance(base.distances, Tabulated)
    assert base.coordinates is not None
    for node in np.flatnonzero(np.isnan(coordinates[:, 0])).tolist():
        reach = np.nan_to_num(day.table[day.rows[node], base.distances.rows], nan=np.inf)
        coordinates[node] = base.coordinates[reach.argmin()]
