"""Read one period or a history of a problem that declares its tables, and nothing else."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TypeAlias

from planloop.core.settings import TableSettings
from planloop.tables.declaration import Column, Rows, Table
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import bare, columns_in, first_rows
from planloop.tables.history.day_files import date_in_path, date_in_sheet, day_files
from planloop.tables.history.reader import HistoryReader, rows_by_date
from planloop.tables.reader import check_rows, parse_table

Tables: TypeAlias = dict[str, Rows]
"""One period's rows by the names of their tables. An absent optional column is all None."""

_DATE = Column("date", "date", required=False)


@cache
def with_date(table: Table) -> Table:
    """The table as a history has it, with an optional `date` column."""
    unique = ("date", *table.unique) if table.unique else ()
    return replace(table, columns=(_DATE, *table.columns), unique=unique)


def read_day(path: Path, declared: Sequence[Table], settings: TableSettings) -> Tables:
    """The checked tables in one period's file, workbook or folder."""
    tables: Tables = {}
    faults = Faults()
    for file in day_files([path], (), settings):
        for table, sheets in _tables_in(file, declared, settings):
            rows = parse_table(file, with_date(table), settings, faults, sheets)
            if len(dates := set(rows.get("date")) - {None}) > 1:
                fault = f"the rows have {len(dates)} different dates, but an instance has one."
                raise faults.fatal(rows.file, f"{fault} Keep one, or ingest the file as a history.")
            check_rows(rows, table, faults)
            _add(tables, table, rows, faults)
    faults.raise_any()
    return tables


def read_days(
    paths: Sequence[Path], date: dt.date | None, declared: Sequence[Table], settings: TableSettings
) -> tuple[dict[dt.date, Tables], HistoryReader]:
    """The validated tables of each date, and the reader, for the faults that are found later."""
    history = HistoryReader(paths, date, settings, spelling=partial(date_in_path, named=set(paths)))
    parts: dict[Table, list[Rows]] = defaultdict(list)
    for file in history.files:
        with history.reading(file, "rows"):
            found = list(_tables_in(file, declared, settings))
            for table, sheets in found:
                is_first = len(found) > 1 or not date_in_path(file)
                sheet_date = date_in_sheet(sheets[0]) if is_first else None
                with history.reading(sheets[0].place, "rows"):
                    parts[table].append(history.rows(file, with_date(table), sheets, sheet_date))
    days: dict[dt.date, Tables] = defaultdict(dict)
    for table, given in parts.items():
        history.validate(given, with_date(table))
        for rows in given:
            for day, chosen in rows_by_date(rows).items():
                assert day is not None
                _add(days[day], table, rows.take(chosen), history.faults)
    history.faults.raise_any()
    return dict(days), history


def _add(tables: Tables, table: Table, rows: Rows, faults: Faults) -> None:
    if table.name in tables:
        fault = f"{tables[table.name].file} has this period's {table.name} too."
        faults.add(rows.place(0), f"{fault} Keep them in one table.")
    tables[table.name] = Rows(
        rows.file, rows.lines, {c.name: rows.get(c.name) for c in table.columns}
    )


def _tables_in(
    file: Path, declared: Sequence[Table], settings: TableSettings
) -> Iterator[tuple[Table, Sequence[Sheet]]]:
    """A sheet counts like a file. A file that fits no table is read as the first, and refused."""
    views = read_sheets(file, settings)
    filled = [sheet for sheet in views if sheet.name and any(first_rows(sheet))]
    for sheets in [[sheet] for sheet in filled] or [views]:
        name = sheets[0].name if filled[1:] else f"{file.stem} {sheets[0].name}"
        table = _table_of(name, sheets, declared, settings)
        if table or not filled[1:]:
            yield table or declared[0], sheets


def _table_of(
    name: str, sheets: Sequence[Sheet], declared: Sequence[Table], settings: TableSettings
) -> Table | None:
    """Of the tables whose columns are there, the one that is named, or else the widest."""

    def fit(table: Table) -> tuple[bool, bool, int]:
        present = max((columns_in(sheet, table, settings) for sheet in sheets), key=len)
        is_whole = all(column.name in present for column in table.columns if column.required)
        return is_whole, bare(table.name) in bare(name), len(present)

    best = max(declared, key=fit)
    return best if any(fit(best)[:2]) else None
