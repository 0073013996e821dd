"""One day's orders, and the instance that they make with the base."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.io.distance_table import check_pairs, rows_in, select
from planloop.optimisation.routing.model.distances import Computed, Distances, Tabulated
from planloop.optimisation.routing.model.instance import ALWAYS, CustomerId, Instance, binding
from planloop.tables.cells.ids import loosely
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.places import warn_of_places


@dataclass(frozen=True, eq=False)
class Orders:
    """What a day's table says of its customers.

    Arrays are by node, the depot first. NaN stands for the value in the base.
    """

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


def features_of(base: Instance, nodes: NDArray[np.intp]) -> dict[str, tuple[str | None, ...]]:
    """The base's features. A new customer has none."""
    return {
        name: tuple(values[node] if node >= 0 else None for node in nodes.tolist())
        for name, values in base.features.items()
    }


def with_orders(base: Instance, orders: Orders) -> Instance:
    """The base with the day's customers, whose places and distances are yet to be set."""
    nodes, times, windows = base_nodes(base, orders.customers), orders.service_times, orders.windows
    return replace(
        base,
        customers=orders.customers,
        demands=orders.demands,
        service_times=np.where(np.isnan(times), service_times_of(base, nodes), times),
        windows=binding(np.where(np.isnan(windows), windows_of(base, nodes), windows)),
        features=features_of(base, nodes),
        date=None,
        executed=None,
        planned=None,
    )


def assemble(
    base: Instance, orders: Orders, places: Sequence[Place], faults: Faults, advice: str = ""
) -> Instance:
    """The day's instance. Its distances mean nothing once a fault has been added.

    `advice` is what to do about a new customer, where the usual remedy does not apply.
    """
    nodes, coordinates = base_nodes(base, orders.customers), _coordinates(base, orders)
    distances: Distances
    if isinstance(base.distances, Tabulated):
        distances, lost = _from_table(base.distances, orders, nodes, places, faults)
        extend = "add it to problem.distances (a pipeline's copy is in data/NAME/base)"
        if distances.source != Tabulated.source:
            extend = "give the day as a folder with its orders and its distances"
        remedy = extend if distances.row_of else "give the day as VRPLIB"
        if coordinates is not None and not lost.any():
            _borrow_coordinates(base, distances, coordinates)
    elif coordinates is not None and follows_coordinates(base):
        distances, lost = replace(base.distances, points=coordinates), np.isnan(coordinates[:, 0])
        remedy = f"give its {'latitude and longitude' if base.geographic else 'x and y'}"
    else:
        distances, lost, remedy = base.distances.subset(nodes), nodes < 0, "give the day as VRPLIB"
    if lost.any():
        _add_unknown(base, orders, lost, advice or remedy, places, faults)
    return replace(with_orders(base, orders), distances=distances, coordinates=coordinates)


def assemble_on(
    table: Tabulated, base: Instance, orders: Orders, places: Sequence[Place], faults: Faults
) -> Instance:
    """The instance of a day with its own distances. It has coordinates if all customers do."""
    if base.depot is None:
        fault = "a distance table needs the depot's id. Set problem.depot."
        raise faults.fatal(Place(table.source), fault)
    coordinates = _coordinates(base, orders)
    if coordinates is not None and np.isnan(coordinates).any():
        coordinates = None
    distances = select(table, [base.depot, *orders.customers], places, faults)
    return replace(with_orders(base, orders), distances=distances, coordinates=coordinates)


def _coordinates(base: Instance, orders: Orders) -> NDArray[np.float64] | None:
    if base.coordinates is None:
        return None
    nodes = base_nodes(base, orders.customers)
    inherited = np.where(nodes[:, None] >= 0, base.coordinates[nodes], np.nan)
    return np.where(np.isnan(orders.coordinates), inherited, orders.coordinates)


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


def warn_of_new_places(
    day: Instance, base: Instance, places: Sequence[Place], remote: Collection[str]
) -> None:
    """Warn of a day's doubtful coordinates, unless all are the base's, which has its warnings."""
    if day.coordinates is not None and base.coordinates is not None:
        nodes = base_nodes(base, day.customers)
        if (nodes < 0).any() or not np.array_equal(day.coordinates, base.coordinates[nodes]):
            ids = [day.depot or "problem.depot", *day.customers]
            warn_of_places(day.coordinates, ids, places, day.geographic, remote)
