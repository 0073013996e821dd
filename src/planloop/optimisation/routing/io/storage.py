"""Keep a period as its difference from the base.

`customers.csv` has the demands, and any place, service time or window that the base lacks.
`period.json` has the limits and opening hours that differ. Only a day with distances of its own
needs the `.npy` arrays. Records and features have files of their own, where the day has any.
"""

import csv
import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.core.solving import Json
from planloop.optimisation.routing.io.columns import STORED_ORDERS
from planloop.optimisation.routing.io.day_rows import amounts, check_demands, windows_in
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.order_table import NodePlaces, respell
from planloop.optimisation.routing.io.orders import (
    Orders,
    assemble,
    base_nodes,
    service_times_of,
    windows_of,
    with_orders,
)
from planloop.optimisation.routing.io.record_storage import (
    load_features,
    load_records,
    store_features,
    store_records,
)
from planloop.optimisation.routing.model.distances import (
    Computed,
    Distances,
    Tabulated,
)
from planloop.optimisation.routing.model.full_loads import joined, split
from planloop.optimisation.routing.model.instance import MAX_VALUE, Instance
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.text import read_text
from planloop.tables.files.write import csv_bytes
from planloop.tables.reader import parse_table, validate_rows
from planloop.tables.stored import OWN_FORMAT, damage_in

_ROWS, _NOTES = "customers.csv", "period.json"
_LIMITS = ("capacity", "vehicles", "max_duration", "speed")


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    """Write into an empty folder what a day has beyond the base."""
    instance, base = joined(instance), base.listed or base
    orders = _difference(instance, base)
    notes: Json = {
        name: None if value == math.inf else value
        for name in _LIMITS
        if (value := getattr(instance, name)) != getattr(base, name)
    }
    if instance.depot != base.depot:
        notes["depot"] = instance.depot
    if not np.isnan(orders.windows[0]).all():
        notes["hours"] = _cells(orders.windows[0])
    if not _derivable(instance, base, orders):
        notes["geometry"] = _store_geometry(instance, folder)
        orders.coordinates[:] = np.nan
    notes |= store_records(instance, folder)
    store_features(instance, base, folder)
    if notes:
        (folder / _NOTES).write_bytes(json.dumps(notes, sort_keys=True).encode() + b"\n")

    east, north = orders.coordinates.T
    optional = {"x": east, "y": north, "service_time": orders.service_times}
    optional |= {"earliest": orders.windows[:, 0], "latest": orders.windows[:, 1]}
    columns: dict[str, Any] = {"customer": orders.customers, "demand": orders.demands[1:].tolist()}
    for name, values in optional.items():
        if not np.isnan(values[1:]).all():
            columns[name] = _cells(values[1:])
    records = [list(columns), *zip(*columns.values(), strict=True)]
    (folder / _ROWS).write_bytes(csv_bytes(records))


def load_period(folder: Path, base: Instance) -> Instance:
    """The day that `store_period` wrote, validated and checked against today's limits."""
    base, faults = base.listed or base, Faults()
    rows = parse_table(folder / _ROWS, STORED_ORDERS, OWN_FORMAT, faults)
    with damage_in(folder, OSError, EOFError, csv.Error):
        notes = json.loads(read_text(folder / _NOTES)) if (folder / _NOTES).exists() else {}
        base = _amended(base, notes)
        if base.numbered:
            respell(rows, base, faults)
        validate_rows([rows], STORED_ORDERS, faults)
        check_demands(rows, None, faults)
        faults.raise_any()
        orders = _orders(rows, base, notes.get("hours", [None, None]))
        places = NodePlaces(StackedRows([rows]), [0, *range(len(rows))])
        if "geometry" in notes:
            instance = _with_geometry(base, orders, notes["geometry"], folder)
        else:
            instance = assemble(base, orders, places, faults)
        instance = load_records(load_features(instance, folder), folder, notes, faults)
        # The base or its settings may have changed since the period was stored.
        admit(instance, places, False, faults)
    faults.raise_any()
    return split(instance)[0] if instance.splits_demand else instance


def _difference(instance: Instance, base: Instance) -> Orders:
    nodes = base_nodes(base, instance.customers)
    coordinates = np.full((len(nodes), 2), np.nan)
    if instance.coordinates is not None and base.coordinates is not None:
        differs = (nodes < 0) | (instance.coordinates != base.coordinates[nodes]).any(axis=1)
        differs[0] = False
        coordinates[differs] = instance.coordinates[differs]
    times = instance.service_times
    own_times = np.where(times == service_times_of(base, nodes), np.nan, times)
    windows = instance.windows_of(np.arange(len(nodes)))
    own = np.where(windows == windows_of(base, nodes), np.nan, np.minimum(windows, MAX_VALUE))
    return Orders(instance.customers, instance.demands, coordinates, own_times, own)


def _cells(values: NDArray[np.float64]) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]


def _derivable(instance: Instance, base: Instance, orders: Orders) -> bool:
    """Whether the base and the rows give back this day's places and distances."""
    faults = Faults()
    try:
        rebuilt = assemble(base, orders, [Place("")] * len(orders.demands), faults)
    except InputError:
        return False
    return (
        not faults
        and rebuilt.geographic == instance.geographic
        and _equal(rebuilt.coordinates, instance.coordinates)
        and _same_distances(rebuilt.distances, instance.distances)
    )


def _equal(one: NDArray[Any] | None, other: NDArray[Any] | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)


def _same_distances(one: Distances, other: Distances) -> bool:
    if isinstance(one, Computed) and isinstance(other, Computed):
        same_rule = (one.metric, one.norm) == (other.metric, other.norm)
        return same_rule and _equal(one.points, other.points)
    if isinstance(one, Tabulated) and isinstance(other, Tabulated):
        if one.table is other.table and _equal(one.rows, other.rows):
            return True
        return _equal(one.matrix(), other.matrix()) and _equal(_durations(one), _durations(other))
    return False


def _durations(distances: Tabulated) -> NDArray[np.float64] | None:
    return timed.matrix() if (timed := distances.timed) else None


def _store_geometry(instance: Instance, folder: Path) -> Json:
    distances = instance.distances
    notes: Json = {"geographic": instance.geographic}
    arrays = {"coordinates": instance.coordinates}
    if isinstance(distances, Computed):
        notes |= {"metric": distances.metric, "norm": distances.norm}
        arrays["points"] = distances.points
    else:
        arrays |= {"distances": distances.matrix(), "durations": _durations(distances)}
    for name, array in arrays.items():
        if array is not None:
            np.save(folder / f"{name}.npy", np.ascontiguousarray(array, dtype="<f8"))
    return notes


def _amended(base: Instance, notes: Json) -> Instance:
    changes = {name: notes[name] for name in (*_LIMITS, "depot") if name in notes}
    changes |= {
        name: math.inf for name in ("capacity", "max_duration") if changes.get(name, 0) is None
    }
    return replace(base, **changes) if changes else base


def _orders(rows: Rows, base: Instance, hours: list[float | None]) -> Orders:
    ids = rows.columns["customer"]
    x, y, times = (np.append(np.nan, amounts(rows, name)) for name in ("x", "y", "service_time"))
    customers = tuple(map(int, ids) if base.numbered else ids)
    demands = np.append(0, amounts(rows, "demand"))
    windows = np.vstack([np.array(hours, np.float64), windows_in(rows)])
    return Orders(customers, demands, np.column_stack([x, y]), times, windows)


def _with_geometry(base: Instance, orders: Orders, notes: Json, folder: Path) -> Instance:
    size = len(orders.demands)

    def load(name: str) -> NDArray[np.float64]:
        array: NDArray[np.float64] = np.load(folder / f"{name}.npy")
        if len(array) != size:
            raise ValueError(f"{name}.npy does not match {_ROWS}")
        return array

    distances: Distances
    if "norm" in notes:
        distances = Computed(load("points"), notes["metric"], notes["norm"])
    else:
        durations = load("durations") if (folder / "durations.npy").exists() else None
        distances = Tabulated(load("distances"), np.arange(size), durations=durations)
    return replace(
        with_orders(base, orders),
        distances=distances,
        coordinates=load("coordinates") if (folder / "coordinates.npy").exists() else None,
        geographic=notes["geographic"],
    )
