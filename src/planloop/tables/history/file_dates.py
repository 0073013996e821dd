"""The dates in a file's rows, whatever table it holds. Nothing here refuses a file."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.cells.dates import Dates, is_date
from planloop.tables.declaration import Cell, Column, Table
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import best_header

_HEADINGS = (
    *("delivery date", "order date", "pick date"),
    *("week", "week start", "week of", "first day", "period", "day"),
)
_DATED = Table("dated table", (Column("date", "date", aliases=_HEADINGS),))


def days_in_rows(path: Path, settings: TableSettings) -> set[str]:
    """The dates in a file's column of dates, as `days_of` spells them."""
    return days_of(list(_date_cells(path, settings)), settings)


def days_of(cells: Sequence[Cell], settings: TableSettings) -> set[str]:
    """The dates in these cells, like 2026-03-24, or as written where one has two readings."""
    distinct = set(filter(is_date, set(cells)))
    dates, days = Dates(distinct, settings.date_order), set()
    for cell in distinct:
        try:
            days.add(str(dates.parse(cell)))
        except ValueError:
            days.add(str(cell))
    return days


def only_date(cells: Sequence[Cell], settings: TableSettings) -> dt.date | None:
    """The one date among these cells. None where there are several, or it has two readings."""
    try:
        (day,) = days_of(cells, settings)
        return dt.date.fromisoformat(day)
    except ValueError:
        return None


def date_column(sheets: Sequence[Sheet], table: Table, settings: TableSettings) -> Iterator[Cell]:
    """The cells below the heading of this table's `date`."""
    if header := best_header(sheets, table, settings):
        for at in header.matches.get("date", ()):
            rows = (cells for line, cells in header.sheet.records() if line > header.line)
            yield from (cells[at] for cells in rows if at < len(cells))


def _date_cells(path: Path, settings: TableSettings) -> Iterator[Cell]:
    with suppress(InputError):
        sheets = read_sheets(path, settings)
        for views in [[sheet] for sheet in sheets] if sheets and sheets[0].name else [sheets]:
            yield from date_column(views, _DATED, settings)
