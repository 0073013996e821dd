"""Read the rows of one of a week's tables, in km, minutes and tonnes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

from planloop.core.settings import TableSettings
from planloop.problems.timber.formats.columns import TABLES, TRIPS
from planloop.problems.timber.formats.names import INFINITE, LARGEST
from planloop.problems.timber.formats.times import Times
from planloop.tables.declaration import Cell, Rows, Table
from planloop.tables.faults import Faults, quoted
from planloop.tables.files.sheets import Record, Sheet
from planloop.tables.header import Header, best_header, missing, words_of
from planloop.tables.old_reading import is_mended
from planloop.tables.reader import parse_table

_BRACKETED_UNIT = re.compile(r"[(\[] *(mi|miles?|kg|lbs?|m3|m³) *[)\]]")
_BRACKETED_TIME = re.compile(r"[(\[] *(h|hrs?|hours?|s|sec|seconds) *[)\]]")
_WEIGHTS = {"kg", "kgs", "kilos", "kilograms", "lb", "lbs", "pounds"}
_OTHER_UNITS = {
    "km": {"m", "metres", "meters", "meter", "mi", "mile", "miles", "ft"},
    "tonnes": _WEIGHTS,
    "capacity": _WEIGHTS,
}


def read_rows(
    path: Path, views: Sequence[Sheet], table: Table, settings: TableSettings, faults: Faults
) -> Rows:
    """A table's typed rows, with faults for other units and for times that disagree."""
    header = best_header(views, table, settings)
    if header is None or missing(header, table):
        if header:
            _refuse_spare_units(header, table, faults)
        if header and "tonnes" in settings.columns:
            _offer_own_key(header, table, faults)
        # This names what is missing.
        return parse_table(path, table, settings, faults, views)
    _require_units(header, table, settings, faults)
    times = Times(header, table, settings)
    cells = times.without_dates() | (_infinite(header) if table is TABLES["roads"] else {})
    rows = parse_table(path, times.table, settings, faults, [_with_cells(header.sheet, cells)])
    if not rows:
        raise faults.fatal(rows.file, "it holds nothing but returns. Add the orders.")
    times.settle(rows, faults)
    if table is TRIPS and not {"day", "date"} & set(rows.columns):
        raise faults.fatal(header.place, "there is no column 'day' or 'date'. Add one of the two.")
    return rows


def _refuse_spare_units(header: Header, table: Table, faults: Faults) -> None:
    """Where `capacity` is missing, advice to map `capacity_kg` would lead to a second refusal."""
    for column, heading in product(missing(header, table), header.spare.values()):
        if _OTHER_UNITS.get(column.name, set()).intersection(words_of(heading)):
            name, unit = quoted(column.name), "km" if column.name == "km" else "tonnes"
            fault = f"there is no column {name}, and {quoted(heading)} is not in {unit}."
            raise faults.fatal(header.place, f"{fault} Add a column {name} in {unit}.")


def _offer_own_key(header: Header, table: Table, faults: Faults) -> None:
    """`tables.columns.tonnes` is one heading, but the tables seldom share theirs."""
    for key in (name for column in missing(header, table) for name in column.synonyms):
        remedy = f"set tables.columns.{key} to its heading."
        faults.add(header.place, f"if this table has another name for its tonnes, {remedy}")


def _require_units(header: Header, table: Table, settings: TableSettings, faults: Faults) -> None:
    """Only units of time are converted, and only under today's reading."""
    for column in (each for each in table.columns if each.name in header.matches):
        heading = header.headings[header.matches[column.name][0]]
        fault = f"column {quoted(heading)} is not in km, minutes or tonnes."
        is_converted = column.kind in ("clock", "duration") and not settings.old_reading
        if (
            _BRACKETED_UNIT.search(heading.casefold())
            or (_BRACKETED_TIME.search(heading.casefold()) and not is_converted)
            or (
                _OTHER_UNITS.get(column.name, set()).intersection(words_of(heading))
                and is_mended(settings, header.place, fault)
            )
        ):
            faults.add(header.place, f"{fault} Convert it.")


def _infinite(header: Header) -> dict[tuple[int, int], Cell]:
    """A huge number for each road's `inf`, which no column of numbers takes."""
    positions = [header.matches[name][0] for name in ("km", "minutes")]
    return {
        (line, at): LARGEST**2
        for line, cells in header.sheet.records()
        for at in positions
        if at < len(cells) and INFINITE.fullmatch(str(cells[at]))
    }


def _with_cells(sheet: Sheet, changed: dict[tuple[int, int], Cell]) -> Sheet:
    """The sheet with other cells at these lines and positions."""

    def records() -> Iterator[Record]:
        for line, cells in sheet.records():
            yield line, [changed.get((line, at), cell) for at, cell in enumerate(cells)]

    return replace(sheet, records=records) if changed else sheet
