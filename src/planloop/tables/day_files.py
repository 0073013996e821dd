"""A history that comes as files or folders, dated by a column, an argument or a name."""

import datetime as dt
from collections.abc import Collection, Sequence
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.dates import Dates, date_in_name
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, quoted

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def list_files(paths: Sequence[Path], suffixes: Collection[str]) -> list[Path]:
    """Each file once. A folder stands for the files with these suffixes in it and below it."""
    files: list[Path] = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*"))
            if file.suffix.lower() in suffixes and file.is_file()
            # Hidden files, and the lock file of a workbook that is open in Excel.
            if not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
        ]
        if not inside:
            raise InputError(f"{path}: the folder has no {', '.join(suffixes)} file. Add the days.")
        files += inside
    if not files:
        raise InputError("No file was given. Name a file or a folder.")
    return list({file.resolve(): file for file in files}.values())


class FileDates:
    """The dates of files that hold one day. Their names settle day and month together."""

    def __init__(
        self, files: Sequence[Path], given: dt.date | None, settings: TableSettings
    ) -> None:
        self._given = given
        self._names = Dates(filter(None, map(date_in_name, files)), settings.date_order)

    def of(self, path: Path) -> dt.date:
        spelt = date_in_name(path)
        try:
            date = self._given or (self._names.parse(spelt) if spelt else None)
        except ValueError as error:
            raise InputError(f"{path}: {quoted(spelt)} in its name {error}") from None
        if date is None:
            raise InputError(
                f"{path}: its date is not known. Pass --date, put a date like 2026-03-24 in its "
                "name or, in a table, add a date column (or set tables.columns.date)."
            )
        return date

    def stamp(self, rows: Rows, path: Path, faults: Faults) -> None:
        """Give the rows a `date` column, unless they have their own."""
        if "date" not in rows.columns:
            rows.columns["date"] = [self.of(path)] * len(rows)
            return
        for row, date in enumerate(rows.columns["date"] if self._given else ()):
            if date not in (None, self._given):
                fault = f"the date {date} is not the given {self._given}. Leave out --date."
                faults.add(rows.place(row), fault)
                return
