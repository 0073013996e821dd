"""Find out what each of the user's files and sheets holds, and read it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.timber.duties import Trip, clock
from planloop.problems.timber.formats.columns import TABLES, TRIPS
from planloop.problems.timber.formats.names import CLOCKS
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, NoRowsError, quoted
from planloop.tables.files.json_text import is_json
from planloop.tables.files.json_values import Value
from planloop.tables.files.sheets import Sheet, file_text, read_sheets
from planloop.tables.header import bare, best_header, missing
from planloop.tables.history.day_files import TABLE_SUFFIXES
from planloop.tables.plan_files import json_sheet
from planloop.tables.reader import parse_table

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
_OTHER_UNIT = re.compile(r"[(\[] *(h|hrs?|hours?|s|sec|seconds|mi|miles?|kg|lbs?|m3|m³) *[)\]]")


@dataclass(frozen=True)
class WeekPart:
    """One table. Its role is a key of `TABLES`, but trips are `executed` or `planned`."""

    role: str
    path: Path
    rows: Rows

    @property
    def table(self) -> Table:
        """The declaration that the rows follow."""
        return TABLES.get(self.role, TRIPS)


def json_in(path: Path, settings: TableSettings) -> Value | None:
    """The file's JSON, or None where it is a table."""
    text = file_text(path, settings)
    return Value.parse(text, path) if text is not None and is_json(text, path) else None


def json_part(trips: Any, path: Path, faults: Faults) -> Iterator[WeekPart]:
    """The trips of a plan in JSON as a table, unless there are none."""
    sheet = json_sheet(trips, Trip._fields, path, "trip")
    yield from _part("trips", path, [sheet], [path.stem], TableSettings(), faults)


def table_parts(path: Path, settings: TableSettings, faults: Faults) -> Iterator[WeekPart]:
    """The tables in a file or in a workbook's sheets."""
    sheets = read_sheets(path, settings)
    several = len(sheets) > 1 and bool(sheets[0].name)
    for views in [[sheet] for sheet in sheets] if several else [sheets]:
        names = [view.name for view in views[:1]] + [path.stem]
        if role := _role(views, names[:1] if several else names, settings):
            yield from _part(role, path, views, names, settings, faults)
        elif several or path.suffix.lower() == ".txt":
            say(f"{views[0].place} is none of a week's tables, so it is left out.")
        else:
            raise InputError(
                f"{path}: it is none of a week's tables. Name it trucks, supply, demand, slots, "
                "hours, roads, executed or planned, or move it away."
            )


def read_rows(
    path: Path, views: Sequence[Sheet], table: Table, settings: TableSettings, faults: Faults
) -> Rows:
    """A table's typed rows, with faults for other units and for times that disagree."""
    rows = parse_table(path, table, settings, faults, views)
    if header := best_header(views, table, settings):
        place = rows.file.at(header.line)
        for positions in header.matches.values():
            if _OTHER_UNIT.search((heading := header.headings[positions[0]]).casefold()):
                fault = f"column {quoted(heading)} is not in km, minutes or tonnes. Convert it."
                faults.add(place, fault)
        if table is TRIPS and not {"day", "date"} & set(rows.columns):
            raise faults.fatal(place, "there is no column 'day' or 'date'. Add one of the two.")
    _require_same_times(rows, faults)
    return rows


def _require_same_times(rows: Rows, faults: Faults) -> None:
    """A planner who moves a trip may edit either column, and the edit must not get lost."""
    for shown, name in CLOCKS.items():
        for row, times in enumerate(zip(rows.get(shown), rows.get(name), strict=True)):
            if None not in times and times[0] != times[1]:
                fault = f"the {shown} {clock(times[0])} is not the {name} {times[1]}"
                remedy = f"Put the right time in {name}, and empty the {shown}."
                faults.add(rows.place(row), f"{fault}, which is {clock(times[1])}. {remedy}")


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
    yield WeekPart(_record(names) if role == "trips" else role, path, rows)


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
