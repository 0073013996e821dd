"""The one reader of dated histories. A problem says only how a single file is read."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from planloop.core.errors import InputError
from planloop.core.problem import Period
from planloop.core.settings import TableSettings
from planloop.core.warnings import note
from planloop.tables.cells.dates import date_in_name
from planloop.tables.declaration import Rows, StackedRows, Table
from planloop.tables.faults import Faults, NoRowsError, Place
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import columns_in
from planloop.tables.history.day_files import FileDates, date_in_sheet, day_files
from planloop.tables.reader import parse_table, validate_rows

DayT = TypeVar("DayT")


class HistoryReader:
    """Finds, dates and validates the files of one ingest, and collects their faults.

    `formats` are the suffixes of the problem's own files, and `spelling` is as in `FileDates`.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        date: dt.date | None,
        settings: TableSettings,
        formats: Sequence[str] = (),
        spelling: Callable[[Path], str | None] = date_in_name,
    ) -> None:
        self.files, self.faults = day_files(paths, formats, settings), Faults()
        self.dates, self._settings = FileDates(self.files, date, settings, spelling), settings

    def rows(
        self,
        path: Path,
        table: Table,
        sheets: Sequence[Sheet] | None = None,
        sheet_date: str | None = None,
        keep_others: bool = False,
    ) -> Rows:
        """A file's typed rows, with a `date` column whether or not the file has one."""
        rows = parse_table(
            path, table, self._settings, self.faults, sheets, keep_others=keep_others
        )
        self.dates.stamp(rows, path, self.faults, sheet_date)
        return rows

    def sheets_of(self, path: Path, table: Table, sheets: Sequence[Sheet]) -> list[Rows]:
        """As `rows`, for each sheet that has the table and a date, such as one sheet a month."""
        needed = {column.name for column in table.columns if column.required}
        found = {sheet: columns_in(sheet, table, self._settings) for sheet in sheets if sheet.name}
        whole = [sheet for sheet, names in found.items() if names >= needed]
        if len(whole) < 2 or not all("date" in found[s] or date_in_sheet(s) for s in whole):
            return [self.rows(path, table, sheets)]
        parts = []
        for sheet in whole:
            with self.reading(sheet.place, "rows"):
                parts.append(self.rows(path, table, [sheet], date_in_sheet(sheet)))
        return parts

    @contextmanager
    def reading(self, name: object, content: str) -> Iterator[None]:
        """Read one file. An empty table is a day off, and an error does not stop the next file."""
        try:
            yield
        except NoRowsError:
            note(f"{name} has no {content}, so it is left out.")
        except InputError as error:
            self.faults.absorb(error)

    def gather(
        self, read: Callable[[Path], DayT | list[Rows]], content: str
    ) -> tuple[dict[dt.date, DayT], list[Rows]]:
        """The whole days and the tables of all files. No file may give a whole day again.

        `read` returns a file's whole day, or else its tables of dated rows.
        """
        days: dict[dt.date, DayT] = {}
        taken: dict[dt.date, str] = {}
        parts: list[Rows] = []
        for path in self.files:
            with self.reading(path, content):
                if isinstance(found := read(path), list):
                    parts += found
                elif (day := self.dates.of(path)) in days:
                    self.faults.add(Place(str(path)), taken[day])
                else:
                    days[day] = found
                    taken[day] = f"{day} is already given in full by {path}. Keep one of the two."
        for part in parts:
            for day in days.keys() & set(part.columns["date"]):
                self.faults.add(part.place(part.columns["date"].index(day)), taken[day])
        return days, parts

    def validate(self, parts: Sequence[Rows], table: Table) -> None:
        """Check the ranges and keys of these files' rows as one table."""
        validate_rows(parts, table, self.faults)

    def periods(
        self, days: Mapping[dt.date, DayT] | Mapping[dt.date | None, DayT], if_none: str
    ) -> list[Period[DayT]]:
        """The days, oldest first. Raises the faults, or `if_none` where there is no day."""
        self.faults.raise_any()
        if not (dates := sorted(filter(None, days))):
            raise InputError(f"{self.files[0]}: {if_none}")
        return [Period(date, days[date]) for date in dates]


def rows_by_date(rows: Rows | StackedRows, *needed: str) -> dict[dt.date | None, list[int]]:
    """Each date's rows, under None where the table has no dates.

    A row whose date or `needed` cell could not be read was reported then, and is left out.
    """
    days: dict[dt.date | None, list[int]] = defaultdict(list)
    is_dated = "date" in rows
    for row, (date, *cells) in enumerate(zip(*map(rows.get, ("date", *needed)), strict=True)):
        if None not in cells and (date or not is_dated):
            days[date].append(row)
    return days
