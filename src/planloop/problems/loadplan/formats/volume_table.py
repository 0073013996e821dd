"""Read a table of volumes in blocks, so that millions of rows become a few arrays."""

import datetime as dt
import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.settings import TableSettings
from planloop.problems.loadplan.formats.columns import LARGEST, VOLUMES
from planloop.problems.loadplan.formats.long_columns import Amounts, Codes, Spellings
from planloop.problems.loadplan.instance import Terminal
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.declaration import Cell, Rows
from planloop.tables.faults import Faults, NoRowsError, Place, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import Header, find_header
from planloop.tables.reader import read_body, refuse_totals

BLOCK_ROWS = 50_000

_DATE, _COMMODITY, _VOLUME = VOLUMES.columns


@dataclass(frozen=True)
class VolumeTable:
    """Arrays by row. A bad cell, which has been reported, is None or NaN."""

    file: Place
    lines: Codes
    dates: list[dt.date | None]
    """One for each spelling, and none in a table without the column."""
    date: Codes
    commodities: list[str | None]
    commodity: Codes
    volume: Floats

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
        """One day's, by commodity."""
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
    """The `ids` have been read before, which saves parsing them."""
    header, before = find_header(path, sheets, VOLUMES, settings, faults), len(faults)
    file = header.sheet.place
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
    parse_date = Dates(dates.cells, settings.date_order).parse
    table = VolumeTable(
        file,
        lines,
        *dates.finish(header.sheet, parse_date, faults),
        *commodities.finish(header.sheet, parse_id, faults),
        volume,
    )
    for row in np.flatnonzero((volume < 0) | (volume > LARGEST)).tolist():
        faults.add(file.at(int(lines[row])), _VOLUME.out_of_range(volume[row]))
    _refuse_totals(table, faults)
    return table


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
