"""Which of the user's files are tables, of which name and which period."""

import datetime as dt
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.pyomo.instance import RECORDS
from planloop.tables.cells.dates import date_in_name
from planloop.tables.history.day_files import (
    TABLE_SUFFIXES,
    FileDates,
    date_in_folder,
    warn_of_file,
)

_OTHER_DATA = (".json", ".xml", ".parquet", ".feather", ".dat", ".zip", ".gz", ".numbers")
_NOT_TABLES = re.compile(r"(readme|notes|licen[cs]e|requirements|synthetic)\.txt", re.IGNORECASE)


@dataclass(frozen=True)
class TableSource:
    """One of the user's files, and the name of the table that it holds."""

    path: Path
    table: str
    date: dt.date | None = None
    """The date of its period's folder. Without one, its rows or its name have the dates."""
    sheet_date: str | None = None
    """The date in the name of a sheet, where each sheet of the file is a period."""
    sheet: str | None = None
    """The sheet's name, where each sheet of the file is a table."""

    @property
    def is_dat(self) -> bool:
        """Whether it is data for an `AbstractModel`, and no table."""
        return self.table.endswith(".dat") and _is_dat(self.path)

    def of_sheet(self, sheet: str) -> "TableSource":
        """The table on one sheet of this file, under that sheet's name."""
        return replace(self, table=_tidied(sheet), sheet=sheet)


def sources_at(path: Path, date: dt.date | None = None, dat: bool = False) -> list[TableSource]:
    """The tables of one period: those in a folder, or one file. With `dat`, such files too."""
    if not path.is_dir():
        return [TableSource(path, _table_name(path, dat), date)]
    sources: dict[str, TableSource] = {}
    for file in (entry for entry in _entries(path) if _is_table(entry, dat)):
        name = _table_name(file, dat)
        if (first := sources.setdefault(name, TableSource(file, name, date))).path != file:
            raise InputError(f"{file}: {first.path.name} is the table {name} too. Keep one.")
    return list(sources.values())


def history_sources(
    paths: Sequence[Path],
    date: dt.date | None,
    settings: TableSettings,
    dat: bool = False,
    labels: Collection[Path] = (),
) -> list[TableSource]:
    """The tables in these files and folders, with the dates of their periods' folders.

    `labels` are the solutions among the files, which are read elsewhere.
    """
    found: dict[Path, Path] = {}
    for path in paths:
        if not (inside := list(_periods_and_files(path, date is not None, dat))):
            raise InputError(f"{path}: the folder has no table. Add .csv or .xlsx files.")
        found |= {each.resolve(): each for each in inside}
        for file in sorted(path.rglob("*")):
            is_read = file.name == "columns.json" or file in labels or (dat and _is_dat(file))
            if file.suffix.lower() in _OTHER_DATA and not is_read:
                warn_of_file(file, "is of no kind that this problem reads", settings)
    dates = FileDates(list(filter(Path.is_dir, found.values())), date, settings, date_in_folder)
    sources = []
    for path in found.values():
        day = dates.of(path) if path.is_dir() else None
        tables = [each for each in sources_at(path, day, dat) if each.path not in labels]
        if not tables and not any(path in (label, label.parent) for label in labels):
            raise InputError(f"{path}: the folder has no table. Add .csv or .xlsx files.")
        sources += tables
    return sources


def _periods_and_files(path: Path, dated: bool, dat: bool) -> Iterator[Path]:
    is_period = not path.is_dir() or date_in_folder(path)
    if is_period or (dated and any(_is_table(entry, dat) for entry in _entries(path))):
        yield path
    else:
        for entry in _entries(path):
            if _is_table(entry, dat) or (entry.is_dir() and not entry.is_symlink()):
                yield from _periods_and_files(entry, dated, dat)
            elif entry.is_dir() and date_in_folder(entry):
                yield entry


def _entries(folder: Path) -> list[Path]:
    # Hidden files, and the lock file of a workbook that is open in Excel.
    return sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$", "__")))


def _is_dat(path: Path) -> bool:
    return path.suffix.lower() == ".dat"


def _is_table(path: Path, dat: bool) -> bool:
    return (
        (path.suffix.lower() in TABLE_SUFFIXES or (dat and _is_dat(path)))
        and path.is_file()
        and not _NOT_TABLES.match(path.name)
    )


def _table_name(path: Path, dat: bool) -> str:
    """The file's stem, without a date in it."""
    name = unicodedata.normalize("NFC", path.stem)
    if spelt := date_in_name(path):
        name = re.sub(rf"[-_. ]*{re.escape(spelt)}", "", name).strip("-_. ") or name
    return f"{name}.dat" if dat and _is_dat(path) else _tidied(name)


def _tidied(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    return name.lower() if name.lower() in RECORDS else name
