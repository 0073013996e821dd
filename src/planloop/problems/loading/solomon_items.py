"""Read the files of Zhang et al.: Solomon's customers with items, as a table without a header."""

import re
from collections.abc import Sequence
from pathlib import Path

from planloop.problems.cvrp.node_rows import Conventions, Node, numbers_of
from planloop.problems.loading.iori import Listing
from planloop.problems.loading.limits import Item
from planloop.tables.declaration import Cell
from planloop.tables.faults import Faults
from planloop.tables.header import opening
from planloop.tables.numbers import is_number
from planloop.tables.sheets import Sheet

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
_SERIES = re.compile(r"(?<![A-Z])((?:RC|R|C)[12])[01]\d(?!\d)")
_ROW = "id, x, y, service time, demand, ready time, due time, and each item's width and height"


def headless_sheet(sheets: Sequence[Sheet]) -> tuple[Sheet, int] | None:
    """The sheet that has numbers where a table has its header, and their line."""
    for sheet in sheets:
        rows = ((line, _filled(cells)) for line, cells in opening(sheet))
        line, cells = next(((line, cells) for line, cells in rows if len(cells) > 2), (0, ()))
        if len(cells) >= 7 and sum(map(is_number, cells)) >= len(cells) - 1:
            return sheet, line
    return None


def parse_solomon_items(
    sheet: Sheet, first: int, path: Path, capacity: float | None, faults: Faults
) -> Listing:
    nodes, items = [], {}
    for line, cells in sheet.records():
        place = sheet.place.at(line)
        if line < first or not (row := numbers_of(map(str, _filled(cells)), place, faults)):
            continue
        if len(row) < 7 or len(row) % 2 == 0:
            faults.add(place, f"this row has {len(row)} numbers. Write {_ROW}.")
            continue
        node, x, y, service_time, demand, ready, due = row[:7]
        nodes.append(Node(place, node, x, y, demand, ready, due, service_time))
        sizes = zip(row[7::2], row[8::2], strict=True)
        items[node] = [Item(place, width, length) for width, length in sizes if width or length]
    faults.raise_any()
    if not (capacity := capacity or _capacity(path, min(nodes, key=lambda node: node.id))):
        fault = "this file has no header, so it is read as Solomon's customers with items, whose"
        raise faults.fatal(sheet.place, f"{fault} capacity is not known. Set problem.capacity.")
    return Listing(Conventions(path.stem, capacity, None, "exact"), FLOOR, nodes, items)


def _capacity(path: Path, depot: Node) -> float | None:
    """Solomon's, by the series in the name or, for a renamed file, by the depot's hours."""
    named = _SERIES.search(path.stem.upper())
    return _CAPACITIES.get(named[1] if named else _SERIES_CLOSING_AT.get(depot.latest, ""))


def _filled(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A row without the empty cells that a spreadsheet adds at its end."""
    return cells[: max(at for at, cell in enumerate(cells, 1) if cell != "")]
