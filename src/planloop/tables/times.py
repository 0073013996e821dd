"""Read a table's columns of times and durations, which may share a unit, a clock or a date."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.clocks import (
    clock_text,
    is_moment,
    parse_clock,
    parse_time,
    split_moment,
)
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.durations import is_duration, parse_duration, unit_of
from planloop.tables.cells.numbers import is_number
from planloop.tables.declaration import Cell, Column, Rows
from planloop.tables.faults import Faults, quoted
from planloop.tables.header import Header
from planloop.tables.old_reading import is_mended

_DAY = 1440
_RATE = re.compile(r"(/|\bper )\s*(unit|item|piece|pallet|case|box|kg|t\b|km)", re.IGNORECASE)


def time_parser(
    rows: Rows,
    column: Column,
    header: Header,
    as_number: Callable[[Cell], float | None],
    settings: TableSettings,
    faults: Faults,
) -> Callable[[Cell], float | None]:
    """The function that reads a time or a duration. A stated unit is noted in `rows.units`."""
    heading = header.headings[header.matches[column.name][0]]
    unit, cells = unit_of(heading), set(rows.columns[column.name])
    fault = f"the unit of column {quoted(heading)} is passed over."
    if unit not in (None, 1) and any(map(is_number, cells)):
        unit = unit if is_mended(settings, header.place, fault) else None
    if unit and any(map(is_number, cells)):
        rows.units[column.name] = unit
    if column.kind == "duration":
        if _RATE.search(heading):
            fault = (
                f"column {quoted(heading)} looks like a rate, but each cell counts as it stands."
            )
            warn(header.place, f"{fault} Multiply it out, or rename it.")
        if any(map(is_duration, cells)):
            rows.units.setdefault(column.name, 1.0)
        return partial(parse_duration, as_number=as_number, heading=heading, unit=unit)
    if rows.clocked and not unit:
        _check_bare_numbers(rows, column.name, settings, faults)
    return partial(parse_time, as_number=as_number, clocked=rows.clocked, unit=unit)


def without_dates(
    rows: Rows, names: Sequence[str], settings: TableSettings, faults: Faults
) -> None:
    """Turn each cell with a date and a time into the time since the period's first midnight."""
    moments = {cell for name in names for cell in set(rows.columns[name]) if is_moment(cell)}
    if not moments:
        return
    # A workbook gives a midnight as a bare date.
    moments |= {cell for name in names for cell in rows.columns[name] if type(cell) is dt.date}
    dates = Dates(moments, settings.date_order)
    periods: dict[Cell | None, list[tuple[str, int, dt.date, int, str]]] = defaultdict(list)
    for name in names:
        for row, (cell, period) in enumerate(zip(rows.get(name), rows.get("date"), strict=True)):
            if cell in moments:
                try:
                    date = dates.parse(cell)
                    assert date
                    periods[period].append((name, row, date, *split_moment(cell)))
                except ValueError as error:
                    faults.add(rows.place(row), f"the {name} {quoted(cell)} {error}")
                    rows.columns[name][row] = ""
    for cells in periods.values():
        first, zone = min(date for _, _, date, _, _ in cells), cells[0][-1]
        for name, row, date, minutes, own_zone in cells:
            if own_zone != zone:
                fault = f"the {name} is in another time zone than the day's other times."
                faults.add(rows.place(row), f"{fault} Write all in the depot's own time.")
            if (days := (date - first).days) > 1:
                warn(
                    rows.place(row),
                    f"this {name} is days after the other times, and all are planned as one "
                    "period. Correct its date, or plan each day apart.",
                )
            rows.columns[name][row] = dt.timedelta(minutes=days * _DAY + minutes)


def _check_bare_numbers(rows: Rows, name: str, settings: TableSettings, faults: Faults) -> None:
    """Among times of day a number means minutes, but 14 and 1400 may also mean 14:00."""
    bare = {cell for cell in set(rows.columns[name]) if is_number(cell)}
    for row, cell in enumerate(rows.columns[name] if bare else ()):
        try:
            minutes = parse_clock(cell) if cell in bare else 0
        except ValueError:
            continue
        hours, rest = divmod(minutes, 100)
        as_clock = 60 * minutes if hours == 0 else 60 * hours + rest
        fault = f"the {name} {minutes} could be {clock_text(as_clock)} or {clock_text(minutes)}."
        if 0 < minutes <= 24 and is_mended(settings, rows.place(row), fault):
            faults.add(rows.place(row), f"{fault} Write one of the two.")
        elif 0 < hours <= 24 and rest < 60:
            warn(
                rows.place(row),
                f"a bare number among the times of day in column {name} counts as minutes after "
                "midnight, so 1400 is 23:20. Write it like 14:00.",
            )
