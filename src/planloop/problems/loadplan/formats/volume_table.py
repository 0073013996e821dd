"""Read a table of volumes in blocks, so that millions of rows become a few arrays."""

import datetime as dt
import itertools
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.core.settings import TableSettings
from planloop.problems.loadplan.formats.columns import LARGEST, VOLUMES
from planloop.problems.loadplan.formats.headings import units_in
from planloop.problems.loadplan.instance import Terminal
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.cells.numbers import Numbers, plain_numbers
from planloop.tables.cells.units import StatedUnit
from planloop.tables.declaration import Cell, Column, Rows
from planloop.tables.faults import Faults, NoRowsError, Place, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import Header, find_header
from planloop.tables.order_lines import summed, without_returns
from planloop.tables.reader import assumed_mark, convert_column, read_body, refuse_totals
from planloop.tables.unused import warn_of_unused

Codes: TypeAlias = NDArray[np.int32]

BLOCK_ROWS = 50_000

_DATE, _COMMODITY, _VOLUME = VOLUMES.columns
_ORDERS = replace(VOLUMES, unique=("commodity",), has_order_lines=True)
_ONLY_RETURNS = "it holds nothing but returns. Add the volumes."


@dataclass(frozen=True)
class VolumeTable:
    """A table of volumes as arrays by row. A bad cell, already reported, is None or NaN."""

    file: Place
    lines: Codes
    dates: list[dt.date | None]
    """One for each spelling, and none in a table without the column."""
    date: Codes
    commodities: list[str | None]
    commodity: Codes
    volume: Floats
    stated: tuple[StatedUnit, ...] = ()
    """The unit in the heading of the volumes, if any."""

    def days(self) -> Iterator[tuple[dt.date | None, NDArray[np.intp]]]:
        """The rows of each date."""
        if not self.dates:
            yield None, np.arange(len(self.lines))
            return
        days = np.array([date.toordinal() if date else 0 for date in self.dates], np.int32)
        order = np.argsort(days[self.date], kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(days[self.date[order]])) + 1):
            if date := self.dates[self.date[rows[0]]]:
                yield date, rows

    def places(self, terminal: Terminal) -> Codes:
        """Each spelling's commodity in the terminal, or -1."""
        known = {name: at for at, name in enumerate(terminal.commodities)}
        matches = match_ids(filter(None, self.commodities), known)
        found = [known[matches[name]] if name in matches else -1 for name in self.commodities]
        return np.array(found, np.int32)

    def volumes(self, rows: NDArray[np.intp], places: Codes, count: int, faults: Faults) -> Floats:
        """The volumes in one day's rows, by commodity."""
        at = places[self.commodity[rows]]
        for row in rows[at < 0].tolist():
            if (name := self.commodities[self.commodity[row]]) is not None:
                fault = f"commodity {quoted(name)} has no lane."
                remedy = "Give it an open one in the options, or remove the row."
                faults.add_once(self._place(row), f"{fault} {remedy}")
        rows, at = rows[at >= 0], at[at >= 0]
        first = np.full(count, len(self.lines))
        np.minimum.at(first, at, rows)
        for row, earlier in np.column_stack([rows, first[at]])[first[at] != rows].tolist():
            fault = f"commodity {quoted(self.commodities[self.commodity[row]])} repeats"
            where = f"{self.file.unit} {self.lines[earlier]}"
            faults.add(self._place(row), f"{fault} {where}. Keep one row, with the sum.")
        volumes = np.zeros(count)
        volumes[at] = self.volume[rows]
        return volumes

    def _place(self, row: int) -> Place:
        return self.file.at(int(self.lines[row]))


def read_volumes(
    path: Path,
    sheets: Sequence[Sheet],
    settings: TableSettings,
    ids: Container[Cell],
    faults: Faults,
) -> VolumeTable:
    """The table of volumes in a file. The `ids` have been read before, which saves parsing them."""
    header, before = find_header(path, sheets, VOLUMES, settings, faults), len(faults)
    file = header.sheet.place
    warn_of_unused(header, VOLUMES, settings, kept=False)
    dates, commodities, amounts = Spellings(_DATE), Spellings(_COMMODITY, ids), Amounts(_VOLUME)
    numbered = []
    for rows in _blocks(header, faults):
        numbered.append(np.array(rows.lines, np.int32))
        dates.add(rows.columns.get("date", []), numbered[-1])
        commodities.add(rows.columns["commodity"], numbered[-1])
        amounts.add(rows.columns["volume"], numbered[-1])
    if not numbered:
        fault = f"{file.at(header.line)}: the volumes table has no rows below its header. Add them."
        raise faults.error() if len(faults) > before else NoRowsError(fault)
    lines, volume = np.concatenate(numbered), amounts.finish(header.sheet, settings, faults)
    parse_date = Dates(dates.cells, settings.date_order, header.sheet.is_1904).parse
    table = VolumeTable(
        file,
        lines,
        *dates.finish(header.sheet, parse_date, faults),
        *commodities.finish(header.sheet, parse_id, faults),
        volume,
        units_in(header),
    )
    for row in np.flatnonzero(volume > LARGEST).tolist():
        faults.add(file.at(int(lines[row])), _VOLUME.out_of_range(volume[row]))
    _refuse_totals(table, faults)
    table = _as_orders(table, header, settings, faults)
    if not len(table.lines):
        raise faults.error() if len(faults) > before else NoRowsError(f"{file}: {_ONLY_RETURNS}")
    return table


def _as_orders(
    table: VolumeTable, header: Header, settings: TableSettings, faults: Faults
) -> VolumeTable:
    """The table without returns, and with each day's lines for one commodity summed.

    Only those rows leave the arrays.
    """
    keys = _distinct(table.commodities)[table.commodity]
    if table.dates:
        keys += _distinct(table.dates)[table.date] * len(table.commodities)
    ordered = np.sort(keys)
    chosen = np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]]) | (table.volume < 0)
    # A volume that could not be read has its fault already.
    chosen &= ~np.isnan(table.volume)
    if not chosen.any():
        return table
    columns: dict[str, list[Any]] = {
        "commodity": [table.commodities[at] for at in table.commodity[chosen]],
        "volume": table.volume[chosen].tolist(),
    }
    if table.dates:
        columns["date"] = [table.dates[at] for at in table.date[chosen]]
    rows = Rows(table.file, table.lines[chosen].tolist(), columns)
    rows = summed(without_returns(rows, _ORDERS, settings, faults), header, _ORDERS, faults)
    firsts, kept, volume = np.searchsorted(table.lines, rows.lines), ~chosen, table.volume.copy()
    kept[firsts], volume[firsts] = True, rows.columns["volume"]
    return replace(
        table,
        lines=table.lines[kept],
        date=table.date[kept] if table.dates else table.date,
        commodity=table.commodity[kept],
        volume=volume[kept],
    )


def _distinct(values: Sequence[object]) -> Ints:
    """A number for each spelling, which spellings of the same value share."""
    firsts: dict[object, int] = {}
    return np.array([firsts.setdefault(value, at) for at, value in enumerate(values)], np.int64)


def _blocks(header: Header, faults: Faults) -> Iterator[Rows]:
    records = header.sheet.records()
    for first in records:
        block = itertools.chain([first], itertools.islice(records, BLOCK_ROWS - 1))
        sheet = replace(header.sheet, records=partial(iter, block))
        if rows := read_body(replace(header, sheet=sheet), faults):
            yield rows


def _refuse_totals(table: VolumeTable, faults: Faults) -> None:
    """The rows above the last are passed as their sum."""
    if len(table.lines) > 2:
        volumes = [0.0, float(np.nansum(table.volume[:-1])), float(table.volume[-1])]
        names = [table.commodities[table.commodity[-1]]] * 3
        rows = Rows(table.file, [int(table.lines[-1])] * 3, {"commodity": names, "volume": volumes})
        refuse_totals(rows, ["volume"], faults)


class Spellings:
    """A column with few distinct cells. Each is parsed once, and is at fault in its first row."""

    def __init__(self, column: Column, plain: Container[Cell] = ()) -> None:
        """The `plain` cells are known to stand for themselves."""
        self.cells: dict[Cell, int] = {}
        self._column, self._plain = column, plain
        self._codes: list[Codes] = []
        self._first_lines: list[int] = []

    def add(self, cells: Sequence[Cell], lines: Codes) -> None:
        """Take in the next block of cells, with their line numbers."""
        before = len(self.cells)
        new = itertools.filterfalse(self.cells.__contains__, dict.fromkeys(cells))
        self.cells.update(zip(list(new), itertools.count(before)))
        codes = np.fromiter(map(self.cells.__getitem__, cells), np.int32, len(cells))
        first = np.searchsorted(np.maximum.accumulate(codes), np.arange(before, len(self.cells)))
        self._first_lines += lines[first].tolist()
        self._codes.append(codes)

    def finish(
        self, sheet: Sheet, parse: Callable[[Cell], Any], faults: Faults
    ) -> tuple[list[Any], Codes]:
        """Each spelling's value, and each row's spelling."""
        values: list[Any] = list(self.cells)
        others = [at for at, cell in enumerate(values) if cell not in self._plain]
        lines, cells = [self._first_lines[at] for at in others], [values[at] for at in others]
        rows = Rows(sheet.place, lines, {self._column.name: cells})
        for at, value in zip(
            others, convert_column(rows, self._column, parse, faults), strict=True
        ):
            values[at] = value
        codes = np.concatenate(self._codes)
        self._codes.clear()
        return values, codes


class Amounts:
    """A column of numbers that is read in blocks.

    A block that is not plain numbers waits, since the others may show its decimal mark.
    """

    def __init__(self, column: Column) -> None:
        self._column = column
        self._blocks: list[Floats] = []
        self._waiting: dict[int, tuple[list[Cell], Codes]] = {}
        self._marks: set[str] = set()

    def add(self, cells: list[Cell], lines: Codes) -> None:
        """Take in the next block of cells, with their line numbers."""
        plain = plain_numbers(cells)
        values = np.array(plain[0] if plain else [], np.float64)
        if plain and np.isfinite(values).all():
            self._marks |= plain[1]
        else:
            self._waiting[len(self._blocks)] = cells, lines
        self._blocks.append(values)

    def finish(self, sheet: Sheet, settings: TableSettings, faults: Faults) -> Floats:
        """Each row's number, once the blocks that waited have been parsed."""
        waiting = (cells for cells, _ in self._waiting.values())
        numbers = Numbers(itertools.chain.from_iterable(waiting), self._column)
        numbers.marks |= self._marks
        parse = partial(numbers.parse, assumed=assumed_mark(sheet, settings, [numbers]))
        for at, (cells, lines) in self._waiting.items():
            rows = Rows(sheet.place, lines.tolist(), {self._column.name: cells})
            self._blocks[at] = np.array(
                convert_column(rows, self._column, parse, faults), np.float64
            )
        return np.concatenate(self._blocks) + 0.0
