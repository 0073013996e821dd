"""Read the folder or workbook of the one day that `solve` plans, or of a pipeline's base."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import HISTORY
from planloop.optimisation.routing.io.records import KINDS
from planloop.optimisation.routing.model.distances import Metric
from planloop.problems.cvrp.days.roles import DaySource, Role
from planloop.problems.cvrp.days.tables import DayTables, distances_in, read_limits
from planloop.tables.history.file_dates import date_column, only_date


class Folder(NamedTuple):
    """One day's orders, still unread, with its date and its own limits and distances."""

    orders: DaySource
    """A benchmark file has no sheets."""
    date: dt.date | None
    tables: DayTables


def read_folder(
    path: Path,
    sources: Sequence[DaySource],
    spelt: str | None,
    metric: Metric,
    settings: TableSettings,
) -> Folder:
    """Sort the tables of one day by their roles. `spelt` is the date in the name of `path`."""
    found: dict[Role, DaySource] = {}
    for source in sources:
        if source.role in found and source.role not in KINDS:
            first, second = (
                each.name.removeprefix(str(path)).lstrip("/\\, ")
                for each in (found[source.role], source)
            )
            raise InputError(
                f"{path}: {first} and {second} are both read as {source.role}, but a day has one "
                "such table. Remove one, or name a day's folder."
            )
        found[source.role] = source
    if "orders" not in found:
        raise InputError(f"{path}: no table has the columns customer and demand. Add the orders.")
    date, tables = date_of(found["orders"], spelt, settings), DayTables()
    if "days" in found:
        tables.limits[None] = read_limits(found["days"], date, settings)
    if "distances" in found:
        tables.distances[None] = distances_in(found["distances"], metric, settings)
    return Folder(found["orders"], date, tables)


def date_of(orders: DaySource, spelt: str | None, settings: TableSettings) -> dt.date | None:
    """The date of one day's orders, where it is clear: that of its rows, or else of a name."""
    cells = list(date_column(orders.sheets, HISTORY, settings))
    named = orders.sheet_date or spelt or ""
    return only_date(cells, settings) or only_date([named], settings)
