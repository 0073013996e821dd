"""Read a whole instance from a table of customers and the `problem.*` keys."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.settings import TableSettings
from planloop.problems.cvrp.columns import CUSTOMERS
from planloop.problems.cvrp.distance_table import select
from planloop.problems.cvrp.distances import Computed, Distances, Norm, Tabulated
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.limits import admit
from planloop.problems.cvrp.settings import CvrpSettings, DepotSettings
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, figure, quoted
from planloop.tables.ids import match_ids, parse_id
from planloop.tables.reader import check_rows, parse_table

PLANE, GLOBE = ("x", "y"), ("longitude", "latitude")


def read_customers(
    path: Path, settings: CvrpSettings, tables: TableSettings, table: Tabulated | None
) -> Instance:
    faults = Faults()
    rows = parse_day(path, tables, faults)
    check_rows(rows, CUSTOMERS, faults)
    instance, order = customers_in(rows, path.stem, settings, table, faults)
    instance = replace(instance, max_duration=settings.max_duration or math.inf)
    places = [rows.file, *map(rows.place, order)]
    instance = admit(instance, places, settings.skip_zero_demand, faults)
    faults.raise_any()
    return instance


def customers_in(
    rows: Rows, name: str, settings: DepotSettings, table: Tabulated | None, faults: Faults
) -> tuple[Instance, list[int]]:
    """The instance, whose limits are not yet checked, and each customer's row."""
    if settings.capacity is None:
        faults.add(rows.file, "a table does not give the vehicles' capacity. Set problem.capacity.")
    axes = axes_of(rows, faults)
    if axes is None and table is None:
        fault = "there are no columns x and y, or latitude and longitude."
        remedy = "Add them, map them in tables.columns, or set problem.distances."
        raise faults.fatal(rows.file, f"{fault} {remedy}")
    depot, depot_row = _find_depot(rows, settings, axes is not None, faults)
    if "demand" in rows.columns:
        check_demands(rows, depot, faults)
    order = [row for row in range(len(rows)) if row != depot_row]
    if not order:
        raise faults.fatal(rows.file, "there is no customer beside the depot. Add their rows.")

    customers = tuple(rows.columns["customer"][row] for row in order)
    places = [rows.file, *map(rows.place, order)]
    coordinates = None
    if axes:
        points = coordinates_of(rows, axes, faults, required=True)
        home = (
            _depot_point(rows, settings, axes, faults) if depot_row is None else points[depot_row]
        )
        coordinates = np.vstack([home, points[order]])
    distances: Distances
    if table is None:
        assert coordinates is not None
        norm: Norm = "sphere" if axes == GLOBE else "euclidean"
        distances = Computed(coordinates, settings.distance or "exact", norm)
    elif depot is None:
        raise faults.fatal(rows.file, "a distance table needs the depot's id. Set problem.depot.")
    else:
        distances = select(table, [depot, *customers], places, faults)
    instance = Instance(
        name=name,
        customers=customers,
        demands=np.append(0.0, np.nan_to_num(amounts(rows, "demand")[order])),
        capacity=settings.capacity or math.inf,
        distances=distances,
        service_times=np.append(0.0, np.nan_to_num(amounts(rows, "service_time")[order])),
        coordinates=coordinates,
        vehicles=settings.vehicles,
        depot=depot,
        geographic=axes == GLOBE,
    )
    return instance, order


def amounts(rows: Rows, name: str) -> NDArray[np.float64]:
    """A column as an array, with NaN where it has no value."""
    if name not in rows.columns:
        return np.full(len(rows), np.nan)
    return np.array(rows.columns[name], dtype=np.float64)


def parse_day(path: Path, tables: TableSettings, faults: Faults, table: Table = CUSTOMERS) -> Rows:
    """The rows of one day, without its date."""
    # Dates are only counted here, so either order of day and month will do.
    tables = tables.model_copy(update={"date_order": tables.date_order or "dmy"})
    rows = parse_table(path, table, tables, faults)
    dates = set(rows.columns.pop("date", ())) - {None}
    if len(dates) > 1:
        fault = f"the rows have {len(dates)} different dates, but an instance is one day."
        raise faults.fatal(rows.file, f"{fault} Keep one date, or ingest the file as a history.")
    return rows


def axes_of(rows: Rows, faults: Faults, prefer: tuple[str, str] = GLOBE) -> tuple[str, str] | None:
    """The pair of columns that holds the coordinates, east first."""
    whole = [axes for axes in (prefer, GLOBE, PLANE) if all(map(rows.columns.__contains__, axes))]
    if whole:
        return whole[0]
    for axes in (GLOBE, PLANE):
        for present, absent in (axes, axes[::-1]):
            if present in rows.columns:
                fault = f"there is a column {present} but no {absent}."
                raise faults.fatal(rows.file, f"{fault} Add it, or set tables.columns.{absent}.")
    return None


def coordinates_of(
    rows: Rows, axes: tuple[str, str], faults: Faults, required: bool
) -> NDArray[np.float64]:
    points = np.column_stack([amounts(rows, axis) for axis in axes])
    gaps = np.isnan(points)
    for row in np.flatnonzero(gaps.any(axis=1) if required else gaps[:, 0] != gaps[:, 1]).tolist():
        if blank := [axis for axis in axes if rows.is_blank(axis, row)]:
            verb = "is" if len(blank) == 1 else "are"
            faults.add(rows.place(row), f"the {' and '.join(blank)} {verb} missing. Fill in both.")
    return points


def check_demands(rows: Rows, depot: str | None, faults: Faults) -> None:
    """Every customer has a demand, and the depot has none."""
    service_times = rows.get("service_time")
    for row, (name, demand) in enumerate(
        zip(rows.get("customer"), rows.get("demand"), strict=True)
    ):
        if name is None or name != depot:
            if demand is None and rows.is_blank("demand", row):
                faults.add(rows.place(row), "the demand is missing. Fill it in, or remove the row.")
            continue
        for what, value in (("demand", demand), ("service time", service_times[row])):
            if value:
                fault = f"the depot {quoted(name)} has a {what} of {figure(value)}."
                faults.add(rows.place(row), f"{fault} Write 0, or correct problem.depot.")


def _find_depot(
    rows: Rows, settings: DepotSettings, needs_row: bool, faults: Faults
) -> tuple[str | None, int | None]:
    """The depot's id and its row, as far as it has them."""
    ids = rows.columns["customer"]
    named = [name for name in ids if name is not None]
    pair = "or to its place as [x, y] or [latitude, longitude]"
    if isinstance(settings.depot, tuple):
        return None, None
    if settings.depot is None:
        depot = next((name for name in named if name.casefold() == "depot"), None)
        if depot is None:
            fault = f"the depot is not known. Set problem.depot to the id of its row, {pair}."
            raise faults.fatal(rows.file, fault)
        return depot, ids.index(depot)
    wanted = parse_id(settings.depot.strip())
    if depot := match_ids([wanted], named).get(wanted):
        return depot, ids.index(depot)
    if needs_row:
        fault = f"no row has the depot's id {quoted(wanted)}."
        raise faults.fatal(rows.file, f"{fault} Set problem.depot to the id of a row, {pair}.")
    return wanted, None


def _depot_point(
    rows: Rows, settings: DepotSettings, axes: tuple[str, str], faults: Faults
) -> NDArray[np.float64]:
    point = np.array(settings.depot, dtype=np.float64)
    if axes == PLANE:
        return point
    if abs(point[0]) > 90 or abs(point[1]) > 180:
        faults.add(rows.file, "problem.depot is not on the globe. Write [latitude, longitude].")
    return point[::-1]
