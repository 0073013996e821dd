"""Read a declared table from a CSV file or a workbook. Only `validate_rows` needs pandas."""

import datetime as dt
import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import mark_read, note
from planloop.tables.cells.clocks import is_clock, parse_clock, parse_flag
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.numbers import Numbers, parse_lettered
from planloop.tables.declaration import Cell, Column, Rows, StackedRows, Table
from planloop.tables.faults import AmbiguousCellError, Faults, NoRowsError, quoted
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.files.workbook import UnderNumber, refuse_failed_formula
from planloop.tables.header import Header, find_header
from planloop.tables.order_lines import summed, without_returns
from planloop.tables.times import time_parser, without_dates
from planloop.tables.unused import warn_of_unused

MAX_OTHER_COLUMNS = 50

_NUMERIC = ("number", "integer", "time", "duration")
_PARSERS: dict[str, Callable[[Cell], Any]] = {"clock": parse_clock, "flag": parse_flag}

# It keeps a heading such as `customer` apart from the declared column of that name.
_MARK = "other:"

_TOTAL = re.compile(
    r"(grand )?(totals?|totale|totaal|sum|summe|gesamt|somme|suma):?", re.IGNORECASE
)


def read_table(
    path: Path, table: Table, settings: TableSettings, faults: Faults | None = None
) -> Rows:
    """A table's checked rows. Given `faults`, the caller adds its own and raises them all."""
    found = Faults() if faults is None else faults
    rows = parse_table(path, table, settings, found)
    check_rows(rows, table, found)
    if faults is None:
        found.raise_any()
    return rows


def parse_table(
    path: Path,
    table: Table,
    settings: TableSettings,
    faults: Faults,
    sheets: Sequence[Sheet] | None = None,
    most_rows: float = math.inf,
    keep_others: bool = False,
) -> Rows:
    """Typed rows, whose ranges and keys are left to `check_rows` or to pandera."""
    header = find_header(path, sheets or read_sheets(path, settings), table, settings, faults)
    before = len(faults)
    rows = read_body(with_other_columns(header) if keep_others else header, faults, most_rows)
    set_other_columns_apart(rows)
    if not rows and len(faults) > before:
        raise faults.error()
    if not rows:
        raise NoRowsError(
            f"{header.place}: the {table.name} has no rows below its header. Add them."
        )
    warn_of_unused(header, table, settings, keep_others)
    rows = without_returns(_typed(rows, header, table, settings, faults), table, settings, faults)
    if not rows:
        only_returns = NoRowsError(f"{rows.file}: it has nothing but returns. Add the orders.")
        raise faults.error() if len(faults) > before else only_returns
    return summed(rows, header, table, faults)


def _typed(
    rows: Rows, header: Header, table: Table, settings: TableSettings, faults: Faults
) -> Rows:
    """The rows with values in place of their cells."""
    columns = [column for column in table.columns if column.name in rows.columns]
    times = [column.name for column in columns if column.kind == "time"]
    # Dates come first, since they say which times belong to one period.
    for column in (column for column in columns if column.kind == "date"):
        dates = Dates(rows.columns[column.name], settings.date_order, header.sheet.is_1904)
        rows.columns[column.name] = convert_column(rows, column, dates.parse, faults)
    without_dates(rows, times, settings, faults)
    clocked = any(is_clock(cell) for name in times for cell in set(rows.columns[name]))
    rows = replace(rows, clocked=clocked)
    numbers = {c.name: Numbers(rows.columns[c.name], c) for c in columns if c.kind in _NUMERIC}
    mark = assumed_mark(header.sheet, settings, list(numbers.values()))
    for column in (column for column in columns if column.kind != "date"):
        parse: Callable[[Cell], Any] = _PARSERS.get(column.kind, parse_id)
        if column.name in numbers:
            parse = partial(numbers[column.name].parse, assumed=mark)
        if column.lettered:
            parse = partial(parse_lettered, as_number=parse)
        if column.kind in ("time", "duration"):
            parse = time_parser(rows, column, header, parse, settings, faults)
        rows.columns[column.name] = convert_column(rows, column, parse, faults)
    refuse_totals(rows, list(numbers), faults)
    return rows


def check_rows(rows: Rows, table: Table, faults: Faults) -> None:
    """Check ranges and keys as `schema.validate` does, without its second of imports."""
    for column in table.columns:
        if column.kind in (*_NUMERIC, "clock"):
            for row, value in enumerate(rows.columns.get(column.name, ())):
                if value is not None and not column.least <= value <= column.most:
                    faults.add(rows.place(row), column.out_of_range(value))
    if not rows.may_repeat(table.unique):
        return
    seen: dict[tuple[Any, ...], int] = {}
    for row, key in enumerate(zip(*map(rows.get, table.unique), strict=True)):
        if None not in key and seen.setdefault(key, row) != row:
            place = rows.place(row)
            faults.add(place, table.repeated(key, place, rows.place(seen[key])))


def validate_rows(parts: Sequence[Rows], table: Table, faults: Faults) -> None:
    """Check the ranges and keys of one or more files with pandera, which is imported only now."""
    from planloop.tables.schema import validate

    if any(parts):
        validate(StackedRows(parts), table, faults)


def assumed_mark(sheet: Sheet, settings: TableSettings, columns: Sequence[Numbers]) -> str | None:
    """The decimal mark for a column that does not show its own."""
    shown = {mark for column in columns for mark in column.marks}
    if settings.decimal or len(shown) == 1:
        return settings.decimal or shown.pop()
    # Between commas 1.234 is an ordinary decimal, but a quoted "1,234" can be either.
    plain = sheet.delimiter == "," and not any(column.doubts_commas for column in columns)
    return "." if plain and not shown else None


def refuse_totals(rows: Rows, amounts: Sequence[str], faults: Faults) -> None:
    """Add a fault where the last row is a labelled sum of the rows above it."""
    if rows and _ends_in_totals(rows, amounts):
        fault = "this row sums the rows above it. Remove it, or move it up if it is not a total."
        faults.add(rows.place(len(rows) - 1), fault)


def _ends_in_totals(rows: Rows, amounts: Sequence[str]) -> bool:
    """A customer can be called Total, so the sum must fit as well."""
    labelled = any(_TOTAL.fullmatch(str(values[-1])) for values in rows.columns.values())
    return (
        labelled
        and len(rows) > 2
        and any(
            values[-1] and math.isclose(values[-1], sum(filter(None, values[:-1])), rel_tol=1e-4)
            for values in map(rows.get, amounts)
        )
    )


def read_body(header: Header, faults: Faults, most_rows: float = math.inf) -> Rows:
    """The raw cells of the declared columns."""
    mark_read(header.sheet.place)
    rows = Rows(header.sheet.place, [], {name: [] for name in header.matches})
    targets = [(rows.columns[name], positions[0]) for name, positions in header.matches.items()]
    width = len(header.headings)
    named = max(at for at, heading in enumerate(header.headings, 1) if heading)
    commas = header.sheet.delimiter == ","
    amounts = _unmergeable(header)
    # A history repeats its dates and ids, so sharing equal cells saves most of its memory.
    shared: dict[str, str] = {}
    try:
        for line, cells in header.sheet.records():
            # Files that were joined end to end repeat their header.
            if line <= header.line or cells == header.headings:
                continue
            # Under a header that ends in a comma, the second half of 3,5 finds a nameless column.
            if len(cells) > named and (
                any(cells[width:]) or (commas and _is_split(cells[named - 1], cells[named]))
            ):
                filled = max(at for at, cell in enumerate(cells, 1) if cell)
                fault = f"this row has {filled} cells, but the header has {named}."
                remedy = f"Put quotes around a value that holds {quoted(header.sheet.delimiter)}."
                faults.add(rows.file.at(line), f"{fault} {remedy}")
                continue
            if amounts and (name := _merged_among(amounts, cells)):
                fault = f"the {name} is merged over several rows, so it may be their total."
                faults.add(rows.file.at(line), f"{fault} Give each row its own.")
                continue
            rows.lines.append(line)
            if len(rows.lines) > most_rows:
                fault = f"its rows are above the limit of {most_rows:,} for one day."
                raise faults.fatal(rows.file, f"{fault} Split it, or ingest it as a history.")
            for column, position in targets:
                cell = cells[position] if position < len(cells) else ""
                if type(cell) is UnderNumber:
                    cell = cell.number
                if isinstance(cell, bool):
                    cell = parse_id(cell)
                column.append(shared.setdefault(cell, cell) if isinstance(cell, str) else cell)
    except InputError as error:
        faults.absorb(error)
        raise faults.error() from None
    return rows


def _unmergeable(header: Header) -> list[tuple[str, int]]:
    """The names and positions of a workbook's amounts. A text file has no merged cells."""
    matches = header.matches.items() if header.sheet.delimiter is None else ()
    return [(name, positions[0]) for name, positions in matches if name not in header.mergeable]


def _merged_among(columns: Sequence[tuple[str, int]], cells: Sequence[Cell]) -> str | None:
    for name, at in columns:
        if at < len(cells) and type(cells[at]) is UnderNumber:
            return name
    return None


def _is_split(last: Cell, beyond: Cell) -> bool:
    return str(last).lstrip("-").isdigit() and str(beyond).isdigit()


def convert_column(
    rows: Rows, column: Column, parse: Callable[[Cell], Any], faults: Faults
) -> list[Any]:
    """A column's values, with None and a fault for each cell that `parse` refuses."""
    cells = rows.columns[column.name]
    values: dict[Cell, Any] = {}
    wrong: dict[Cell, str] = {}
    unsettled: set[Cell] = set()
    for cell in set(cells):
        try:
            refuse_failed_formula(cell)
            values[cell] = None if cell == "" else parse(cell)
        except ValueError as error:
            values[cell], wrong[cell] = None, f"the {column.name} {quoted(cell)} {error}"
            if isinstance(error, AmbiguousCellError):
                unsettled.add(cell)
        if values[cell] is None and not column.blank:
            wrong.setdefault(cell, f"the {column.name} is missing. Fill it in, or remove the row.")
    key_named = False
    for row, cell in enumerate(cells if wrong else ()):
        if cell in wrong:
            rows.unread.add((column.name, row))
            if not (key_named and cell in unsettled):
                faults.add(rows.place(row), wrong[cell])
            key_named |= cell in unsettled
    return [values[cell] for cell in cells]


def with_other_columns(header: Header) -> Header:
    """The header with a match for each spare heading. A second `Zone` is named `zone 2`."""
    spare = list(header.spare.items())
    if len(spare) > MAX_OTHER_COLUMNS:
        note(f"{header.sheet.place}: only its first {MAX_OTHER_COLUMNS} other columns are kept.")
    others: dict[str, list[int]] = {}
    for at, heading in spare[:MAX_OTHER_COLUMNS]:
        name = _MARK + " ".join(parse_id(heading).lower().split())
        names = itertools.chain([name], (f"{name} {count}" for count in itertools.count(2)))
        others[next(each for each in names if each not in others)] = [at]
    return replace(
        header, matches=header.matches | others, mergeable=header.mergeable.union(others)
    )


def set_other_columns_apart(rows: Rows) -> None:
    """Move the undeclared columns that have any value from `rows.columns` to `rows.others`."""
    for key in [key for key in rows.columns if key.startswith(_MARK)]:
        cells = rows.columns.pop(key)
        texts = {cell: _text(cell) for cell in set(cells)}
        if any(texts.values()):
            rows.others[key.removeprefix(_MARK)] = [texts[cell] for cell in cells]


def _text(cell: Cell) -> str | None:
    """A cell on one line, the same from a workbook as from CSV. A failed formula is empty."""
    try:
        refuse_failed_formula(cell)
    except ValueError:
        return None
    is_moment = isinstance(cell, dt.date | dt.time | dt.timedelta)
    return " ".join((str(cell) if is_moment else parse_id(cell)).split()) or None
