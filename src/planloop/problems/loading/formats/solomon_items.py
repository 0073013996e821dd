"""Read the files of Zhang et al.: Solomon's customers with items, as a table without a header."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from planloop.core.settings import TableSettings
from planloop.core.warnings import mark_read, warn
from planloop.optimisation.routing.io.node_rows import Conventions, NodeRow, require_few
from planloop.optimisation.routing.model.instance import MAX_VALUE
from planloop.problems.loading.formats.iori import Listing
from planloop.problems.loading.formats.limits import Item
from planloop.tables.cells.numbers import Numbers, is_number
from planloop.tables.declaration import Cell, Column
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import first_rows
from planloop.tables.reader import assumed_mark

FLOOR = (20, 10)
"""The files give neither the floor nor the capacity."""

_CAPACITIES = {"C1": 200, "R1": 200, "RC1": 200, "C2": 700, "R2": 1000, "RC2": 1000}
_SERIES_CLOSING_AT = {
    1236.0: "C1",
    230.0: "R1",
    240.0: "RC1",
    3390.0: "C2",
    1000.0: "R2",
    960.0: "RC2",
}
_CELL = Column("cell", "number")
_SERIES = re.compile(r"(?<![A-Z])((?:RC|R|C)[12])[01]\d(?!\d)")
_ROW = "id, x, y, service time, demand, ready time, due time, and each item's width and height"


def headless_sheet(sheets: Sequence[Sheet]) -> tuple[Sheet, int] | None:
    """The sheet that has numbers where a table has its header, and their line."""
    for sheet in sheets:
        rows = ((line, _filled(cells)) for line, cells in first_rows(sheet))
        line, cells = next(((line, cells) for line, cells in rows if len(cells) > 2), (0, ()))
        if len(cells) >= 7 and sum(map(is_number, cells)) >= len(cells) - 1:
            return sheet, line
    return None


def parse_solomon_items(
    sheet: Sheet,
    first: int,
    path: Path,
    capacity: float | None,
    tables: TableSettings,
    faults: Faults,
) -> Listing:
    """The nodes and items of a file whose rows are a Solomon node and then its items' sizes."""
    mark_read(sheet.place)
    nodes, items = [], {}
    for place, row in _numbers(sheet, first, tables, faults):
        if len(row) < 7 or len(row) % 2 == 0:
            faults.add(place, f"this row has {len(row)} numbers. Write {_ROW}.")
            continue
        node, x, y, service_time, demand, ready, due = row[:7]
        nodes.append(NodeRow(place, node, x, y, demand, ready, due, service_time))
        sizes = zip(row[7::2], row[8::2], strict=True)
        items[node] = [Item(place, width, length) for width, length in sizes if width or length]
    if not nodes:
        raise faults.error()
    if not (capacity := capacity or _capacity(path, min(nodes, key=lambda node: node.id))):
        fault = "this file has no header, so it is read as Solomon's customers with items, whose"
        raise faults.fatal(sheet.place, f"{fault} capacity is not known. Set problem.capacity.")
    return Listing(Conventions(path.stem, capacity, None, "exact"), FLOOR, nodes, items)


def _numbers(
    sheet: Sheet, first: int, tables: TableSettings, faults: Faults
) -> Iterator[tuple[Place, list[float]]]:
    """The rows that hold only numbers, however a spreadsheet spells them."""
    rows = []
    for line, cells in sheet.records():
        if line >= first:
            rows.append((sheet.place.at(line), _filled(cells)))
            require_few(rows, rows[-1][0], faults)
    numbers = Numbers((cell for _, cells in rows for cell in cells), _CELL)
    mark = assumed_mark(sheet, tables, [numbers])
    for place, cells in rows:
        values = []
        for cell in cells:
            try:
                if (value := numbers.parse(cell, mark)) is None or abs(value) > MAX_VALUE:
                    raise ValueError("is not a number within ±1e15. Write it like 12 or 12.5.")
                values.append(value)
            except ValueError as error:
                faults.add(place, f"{quoted(cell)} {error}")
        if len(values) == len(cells):
            yield place, values


def _capacity(path: Path, depot: NodeRow) -> float | None:
    """Solomon's, by the series in the name or, for a renamed file, by the depot's hours."""
    if named := _SERIES.search(path.stem.upper()):
        return _CAPACITIES[named[1]]
    if (series := _SERIES_CLOSING_AT.get(depot.latest)) is None:
        return None
    warn(
        path,
        f"it gives no capacity, and its depot has the hours of Solomon's series {series}, so that "
        f"series' {_CAPACITIES[series]} is assumed. Set problem.capacity.",
    )
    return _CAPACITIES[series]


def _filled(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A row without the empty cells that a spreadsheet adds at its end."""
    return cells[: max(at for at, cell in enumerate(cells, 1) if cell != "")]
