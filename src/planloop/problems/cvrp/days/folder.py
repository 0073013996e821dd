"""Read the folder of the one day that `solve` plans, or that is a pipeline's base."""

import datetime as dt
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import HISTORY
from planloop.optimisation.routing.io.distance_table import read_distances
from planloop.optimisation.routing.io.records import KINDS
from planloop.optimisation.routing.model.distances import Metric
from planloop.problems.cvrp.days.roles import Role, role_of
from planloop.problems.cvrp.days.tables import DayTables, read_limits
from planloop.tables.cells.dates import date_in_name
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.history.day_files import folder_as_file
from planloop.tables.history.file_dates import date_column, only_date


class Folder(NamedTuple):
    orders: Path
    sheets: Sequence[Sheet]
    """Those of the orders. A benchmark file has none."""
    date: dt.date | None
    tables: DayTables


def read_folder(
    path: Path,
    files: Sequence[Path],
    benchmarks: Collection[Path],
    metric: Metric,
    settings: TableSettings,
) -> Folder:
    """`benchmarks` are those among its `files` that hold a whole instance."""
    found: dict[Role, tuple[Path, Sequence[Sheet]]] = {}
    for file in files:
        sheets: Sequence[Sheet] = [] if file in benchmarks else read_sheets(file, settings)
        role: Role = role_of(file, sheets, settings) if sheets else "orders"
        if role in found and role not in KINDS:
            raise InputError(
                f"{path}: {found[role][0].relative_to(path)} and {file.relative_to(path)} are both "
                f"read as {role}, but a day has one such table. Remove one, or name a day's folder."
            )
        found[role] = file, sheets
    if "orders" not in found:
        raise InputError(f"{path}: no table has the columns customer and demand. Add the orders.")
    orders, sheets = found["orders"]
    named = date_in_name(folder_as_file(path)) or ""
    date, tables = date_in(sheets, settings) or only_date([named], settings), DayTables()
    if "days" in found:
        tables.limits[None] = read_limits(*found["days"], date, settings)
    if "distances" in found:
        file = found["distances"][0]
        tables.distances[None] = read_distances(file, metric, settings, str(file))
    return Folder(orders, sheets, date, tables)


def date_in(sheets: Sequence[Sheet], settings: TableSettings) -> dt.date | None:
    """The date in a table of one day's orders, where it has one and its reading is clear."""
    return only_date(list(date_column(sheets, HISTORY, settings)), settings)
