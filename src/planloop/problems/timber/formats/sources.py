"""Find out what each of the user's files and sheets holds, and read it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.timber.duties import Trip
from planloop.problems.timber.formats.columns import TABLES, TRIPS
from planloop.problems.timber.formats.names import CLOCKS
from planloop.problems.timber.formats.rows import read_rows
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, NoRowsError
from planloop.tables.files.json_text import is_json
from planloop.tables.files.json_values import Value, warn_of_keys
from planloop.tables.files.sheets import Sheet, file_text, read_sheets
from planloop.tables.header import bare, best_header, missing
from planloop.tables.history.day_files import TABLE_SUFFIXES, date_in_sheet, warn_of_file
from planloop.tables.plan_files import json_sheet

SUFFIXES = (".json", *TABLE_SUFFIXES)
RECORDS = ("executed", "planned")

_NAMES = {
    "trips": "executed|planned|proposed|trip",
    "roads": "road|distance",
    "trucks": "truck|vehicle|fleet",
    "hours": "hours|^mills",
    "slots": "slot",
    "supply": "supply|supplies",
    "demand": "demand",
}


@dataclass(frozen=True)
class WeekPart:
    """One table. Its role is a key of `TABLES`, but trips are `executed` or `planned`."""

    role: str
    path: Path
    rows: Rows
    sheet_date: str | None = None
    """The part of its sheet's name that spells a date."""

    @property
    def table(self) -> Table:
        """The declaration that the rows follow."""
        return TABLES.get(self.role, TRIPS)


def json_in(path: Path, settings: TableSettings) -> Value | None:
    """The file's JSON, or None where it is a table."""
    text = file_text(path, settings)
    return Value.parse(text, path) if text is not None and is_json(text, path) else None


def json_part(
    trips: Any, path: Path, settings: TableSettings, faults: Faults
) -> Iterator[WeekPart]:
    """The trips of a plan in JSON as a table, unless there are none."""
    sheet = json_sheet(trips, Trip._fields, path, "trip")
    warn_of_keys(trips, (*Trip._fields, *CLOCKS), path, settings)
    own = TableSettings(old_reading=settings.old_reading)
    yield from _part("trips", path, [sheet], [path.stem], own, faults)


def table_parts(path: Path, settings: TableSettings, faults: Faults) -> Iterator[WeekPart]:
    """The tables in a file or in a workbook's sheets, but for the sheets in `tables.unused`."""
    sheets = read_sheets(path, settings)
    # The list also holds columns, and one that is called `week` must not hide that table.
    unused = set(map(bare, settings.unused)) - {*TABLES, *RECORDS}
    several = len(sheets) > 1 and bool(sheets[0].name)
    for views in [[sheet] for sheet in sheets] if several else [sheets]:
        names = [view.name for view in views[:1]] + [path.stem]
        if several and bare(names[0]) in unused:
            continue
        if role := _role(views, names[:1] if several else names, settings):
            yield from _part(role, path, views, names, settings, faults)
        elif path.suffix.lower() == ".txt":
            warn_of_file(path, "is none of a week's tables", settings)
        elif not several:
            raise InputError(
                f"{path}: its headings fit none of a week's tables. Map them with tables.columns, "
                "or list the file in tables.unused. To learn which columns it lacks, name it "
                "trucks, supply, demand, slots, hours, roads, executed or planned."
            )


def _part(
    role: str,
    path: Path,
    views: Sequence[Sheet],
    names: Sequence[str],
    settings: TableSettings,
    faults: Faults,
) -> Iterator[WeekPart]:
    try:
        rows = read_rows(path, views, TABLES[role], settings, faults)
    except NoRowsError:
        if role != "trips":
            raise
        say(f"{views[0].place} has no trips, so it is left out.")
        return
    yield WeekPart(_record(names) if role == "trips" else role, path, rows, date_in_sheet(views[0]))


def _role(views: Sequence[Sheet], names: Sequence[str], settings: TableSettings) -> str | None:
    named = [role for name in names for role in _NAMES if re.search(_NAMES[role], bare(name))]
    nearest, most = None, 1
    for role in dict.fromkeys([*named, *TABLES]):
        if (header := best_header(views, TABLES[role], settings)) is None:
            break
        # Trips that lack a column must not pass for supply or demand.
        is_trips = role == "trips" and {"truck", "forest", "mill"} <= set(header.matches)
        if is_trips or not missing(header, TABLES[role]):
            return role
        if (found := len(header.matches.keys() - {"date"})) > most and role != "trips":
            nearest, most = role, found
    # Reading it as the table that it most resembles tells the user which column it lacks.
    return named[0] if named else nearest


def _record(names: Sequence[str]) -> str:
    for name in map(bare, names):
        if re.search("executed|actual", name):
            break
        if re.search("planned|proposed|^plan(?!t)|^plantrip", name):
            return "planned"
    return "executed"
