"""Read a whole instance from a table of customers and the `problem.*` keys."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.console import some_of
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import CUSTOMERS
from planloop.optimisation.routing.io.day_rows import (
    GLOBE,
    PLANE,
    amounts,
    axes_of,
    check_demands,
    coordinates_of,
    parse_day,
    windows_in,
)
from planloop.optimisation.routing.io.distance_table import select
from planloop.optimisation.routing.io.limits import admit
from planloop.optimisation.routing.io.times import has_minutes, settle_units
from planloop.optimisation.routing.model.distances import Computed, Distances, Norm, Tabulated
from planloop.optimisation.routing.model.instance import Instance, binding
from planloop.optimisation.routing.model.settings import CvrpSettings, DepotSettings, TimedSettings
from planloop.tables.cells.clocks import parse_flag
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.places import warn_of_places
from planloop.tables.reader import check_rows


def read_customers(
    path: Path,
    sheets: Sequence[Sheet],
    settings: CvrpSettings,
    tables: TableSettings,
    table: Tabulated | None,
    stated: str = "",
) -> Instance:
    """The checked instance in a table of customers.

    `stated` names the row that set the limits, as `admit` takes it.
    """
    faults = Faults()
    rows = parse_day(path, tables, faults, sheets=sheets, keep_others=True)
    check_rows(rows, CUSTOMERS, faults)
    instance, order = timed_customers_in(rows, path.stem, settings, table, faults)
    features = {name: (None, *(texts[row] for row in order)) for name, texts in rows.others.items()}
    limit, splits = settings.max_duration or math.inf, settings.split_demand
    instance = replace(instance, max_duration=limit, features=features, splits_demand=splits)
    places = [rows.file, *map(rows.place, order)]
    instance = admit(instance, places, settings.skip_zero_demand, faults, stated)
    faults.raise_any()
    return instance


def timed_customers_in(
    rows: Rows, name: str, settings: TimedSettings, table: Tabulated | None, faults: Faults
) -> tuple[Instance, list[int]]:
    """As `customers_in`, with the windows and the speed."""
    if settings.customers:
        faults.add(rows.file, "problem.customers cuts only benchmark files. Unset it.")
    settle_units(rows, has_minutes(settings.speed, table))
    instance, order = customers_in(rows, name, settings, table, faults)
    times, ids = windows_in(rows), rows.columns["customer"]
    has_row = instance.depot is not None and instance.depot in ids
    hours = times[ids.index(instance.depot)] if has_row else np.full(2, np.nan)
    windows, clock = binding(np.vstack([hours, times[order]])), rows.clocked
    return replace(instance, windows=windows, speed=settings.speed, clock=clock), order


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
        home_row = rows.file if depot_row is None else rows.place(depot_row)
        ids, globe = [depot or "problem.depot", *customers], axes == GLOBE
        warn_of_places(coordinates, ids, [home_row, *places[1:]], globe, settings.remote)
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


def _find_depot(
    rows: Rows, settings: DepotSettings, needs_row: bool, faults: Faults
) -> tuple[str | None, int | None]:
    """The depot's id and its row, as far as it has them."""
    ids = rows.columns["customer"]
    named = [name for name in ids if name is not None]
    pair = "or to its place as [x, y] or [latitude, longitude]"
    marked = _marked_depot(rows, faults)
    if isinstance(settings.depot, tuple):
        return None, None
    if settings.depot is None:
        depot = marked or next((name for name in named if name.casefold() == "depot"), None)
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


def _marked_depot(rows: Rows, faults: Faults) -> str | None:
    """The row that a column `depot` marks with yes, or names on all rows."""
    ids, cells = rows.columns["customer"], rows.get("depot")
    depots = set(cells) - {None}
    # The same 1 on every row is an id, and no mark.
    if len(set(cells)) > 1:
        with suppress(ValueError):
            depots = {
                name for name, cell in zip(ids, cells, strict=True) if cell and parse_flag(cell)
            }
            depots -= {None}
    if len(depots) > 1:
        listed = some_of(sorted(map(quoted, depots)))
        fault = f"the column depot gives several depots ({listed}), which are not supported."
        raise faults.fatal(rows.file, f"{fault} Plan each one's rows apart, or remove the column.")
    return next(iter(match_ids(depots, set(ids) - {None}).values()), None)


def _depot_point(
    rows: Rows, settings: DepotSettings, axes: tuple[str, str], faults: Faults
) -> NDArray[np.float64]:
    point = np.array(settings.depot, dtype=np.float64)
    if axes == PLANE:
        return point
    if abs(point[0]) > 90 or abs(point[1]) > 180:
        faults.add(rows.file, "problem.depot is not on the globe. Write [latitude, longitude].")
    return point[::-1]
