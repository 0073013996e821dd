"""Sort the user's files, sheets and rows by the week that they belong to."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.timber.formats.sources import (
    RECORDS,
    SUFFIXES,
    WeekPart,
    json_in,
    json_part,
    table_parts,
)
from planloop.problems.timber.formats.weekly_json import parse_week
from planloop.problems.timber.instance import Instance
from planloop.tables.cells.dates import date_in_name
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place
from planloop.tables.history.day_files import FileDates, folder_as_file, folders_above, list_files
from planloop.tables.history.reader import rows_by_date
from planloop.tables.plan_files import plan_in
from planloop.tables.reader import check_rows

Date = dt.date | None
"""The first day of a week, or None where nothing gives it."""


@dataclass
class WeekFiles:
    """What the user's files hold, sorted by week."""

    whole: dict[Date, tuple[Path, Instance]] = field(default_factory=dict)
    """The weeks that came as JSON."""
    tables: dict[Date, dict[str, Rows]] = field(default_factory=lambda: defaultdict(dict))
    """By week and role."""
    records: list[WeekPart] = field(default_factory=list)
    """Their rows have a date, unless nothing gives one."""


def gather(
    paths: Sequence[Path], given: Date, days: int, base: Instance | None, settings: TableSettings
) -> WeekFiles:
    """Read and date these files and folders. `days` is the usual length of a week."""
    files, faults = list_files(paths, SUFFIXES, settings), Faults()
    dating = _Dating(files, paths, given, settings)
    found, parts = WeekFiles(), list[WeekPart]()
    for path in files:
        try:
            if (document := json_in(path, settings)) is None:
                parts += table_parts(path, settings, faults)
            elif (trips := plan_in(document.held).get("trips")) is not None:
                parts += json_part(trips, path, settings, faults)
            else:
                week = parse_week(document, days, settings, base)
                date = given or week.first_day or dating.of_file(path) or dating.of_folder(path)
                if date in found.whole:
                    faults.add(Place(str(path)), _taken(date, found.whole[date][0]))
                found.whole[date] = path, replace(week, first_day=date)
                dating.weeks[path] = date
        except InputError as error:
            faults.absorb(error)
    dating.stamp_sheets(parts)
    for part in parts:
        if given and part.role not in RECORDS:
            dating.names.stamp(part.rows, part.path, faults)
        dating.stamp(part, parts)
        if part.role in RECORDS:
            check_rows(part.rows, part.table, faults)
            found.records.append(part)
        else:
            _file_by_week(part, found, faults)
    faults.raise_any()
    _share_undated(found.tables)
    for date, (source, _) in found.whole.items():
        for rows in (found.tables.get(date) or found.tables.get(None, {})).values():
            faults.add(rows.place(0), _taken(date, source))
    faults.raise_any()
    return found


class _Dating:
    def __init__(
        self, files: Sequence[Path], roots: Sequence[Path], given: Date, settings: TableSettings
    ) -> None:
        self._roots, self._given = set(roots), given
        folders = {folder for file in files for folder in folders_above(file, self._roots)}
        self.names = FileDates([*files, *map(folder_as_file, folders)], given, settings)
        self.weeks: dict[Path, Date] = {}

    def of_file(self, path: Path) -> Date:
        return self.names.of(path) if date_in_name(path) else None

    def of_folder(self, path: Path) -> Date:
        folders = map(folder_as_file, folders_above(path, self._roots))
        return next(filter(None, map(self.of_file, folders)), None)

    def stamp_sheets(self, parts: Sequence[WeekPart]) -> None:
        """Date tables by their sheets' names, in a workbook that has one of them several times."""
        undated = [part for part in parts if "date" not in part.rows and not self._given]
        counts = Counter((part.path, part.role) for part in undated)
        books = {path for (path, _), count in counts.items() if count > 1}
        for part in (each for each in undated if each.sheet_date and each.path in books):
            part.rows.columns["date"] = [self.names.of(part.path, part.sheet_date)] * len(part.rows)

    def stamp(self, part: WeekPart, others: Sequence[WeekPart]) -> None:
        """Date a table that has no such column by its name, or by what lies beside it."""
        if "date" in part.rows.columns:
            return
        path = part.path
        beside = {file: date for file, date in self.weeks.items() if file.parent == path.parent}
        date = (
            self._given
            or _only(date for file, date in beside.items() if _begins_with(path, file.stem))
            or self.of_file(path)
            or _only(beside.values())
            or _only(_dates(each for each in others if each.path == path))
            or self.of_folder(path)
            or _only(_dates(each for each in others if each.path.parent == path.parent))
        )
        if date is not None:
            part.rows.columns["date"] = [date] * len(part.rows)


def _begins_with(path: Path, stem: str) -> bool:
    return path.stem.startswith(stem) and not path.stem[len(stem) :][:1].isalnum()


def _dates(parts: Iterable[WeekPart]) -> Iterable[Date]:
    dated = (part for part in parts if part.role not in RECORDS)
    return (date for part in dated for date in part.rows.columns.get("date", ()))


def _only(dates: Iterable[Date]) -> Date:
    distinct = set(dates)
    return distinct.pop() if len(distinct) == 1 else None


def _file_by_week(part: WeekPart, found: WeekFiles, faults: Faults) -> None:
    undated = replace(part.table, unique=part.table.unique[1:])
    for date, chosen in rows_by_date(part.rows).items():
        week = part.rows.take(chosen)
        check_rows(week, undated, faults)
        if (first := found.tables[date].setdefault(part.role, week)) is not week:
            fault = f"{_week(date)} already has a {part.table.name} in {first.file}."
            faults.add(week.place(0), f"{fault} Keep one of the two, or give each its date.")


def _share_undated(tables: dict[Date, dict[str, Rows]]) -> None:
    """Beside dated tables, one without a date holds for every week that has none of its own."""
    if None in tables and len(tables) > 1:
        shared = tables.pop(None)
        for date, own in tables.items():
            tables[date] = shared | own


def _week(date: Date) -> str:
    return f"the week of {date}" if date else "the week"


def _taken(date: Date, source: Path) -> str:
    return f"{_week(date)} is already given in full by {source}. Keep one of the two."
