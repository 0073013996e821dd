"""The columns that tables of customers and tables of orders share."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import CUSTOMERS
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, figure, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.reader import parse_table

PLANE, GLOBE = ("x", "y"), ("longitude", "latitude")
MAX_ROWS = 200_000
"""Of one day. Rows without a demand, and those of items, may outnumber the customers."""


def amounts(rows: Rows, name: str) -> NDArray[np.float64]:
    """A column as an array, with NaN where it has no value."""
    if name not in rows.columns:
        return np.full(len(rows), np.nan)
    return np.array(rows.columns[name], dtype=np.float64)


def windows_in(rows: Rows) -> NDArray[np.float64]:
    """Each row's earliest and latest start of service, with NaN where none is given."""
    return np.column_stack([amounts(rows, "earliest"), amounts(rows, "latest")])


def parse_day(
    path: Path,
    tables: TableSettings,
    faults: Faults,
    table: Table = CUSTOMERS,
    sheets: Sequence[Sheet] | None = None,
    keep_others: bool = False,
) -> Rows:
    """The rows of one day, without its date."""
    # Dates are only counted here, so either order of day and month will do.
    tables = tables.model_copy(update={"date_order": tables.date_order or "dmy"})
    rows = parse_table(path, table, tables, faults, sheets, MAX_ROWS, keep_others)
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
    """Each row's point. Half a point is a fault, and so is none where one is `required`."""
    points = np.column_stack([amounts(rows, axis) for axis in axes])
    gaps = np.isnan(points)
    for row in np.flatnonzero(gaps.any(axis=1) if required else gaps[:, 0] != gaps[:, 1]).tolist():
        if blank := [axis for axis in axes if rows.is_blank(axis, row)]:
            verb = "is" if len(blank) == 1 else "are"
            remedy = f"A place needs its {' and '.join(axes)}."
            faults.add(rows.place(row), f"the {' and '.join(blank)} {verb} missing. {remedy}")
    return points


def check_demands(rows: Rows, depot: str | None, faults: Faults) -> None:
    """Add a fault for a customer without a demand, and for a depot with one."""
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
