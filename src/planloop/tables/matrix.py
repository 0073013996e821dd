"""Read a table with ids along its top and down its side, and a number in each cell."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import mark_read
from planloop.tables.cells.ids import match_ids, parse_id
from planloop.tables.cells.numbers import Numbers, plain_numbers
from planloop.tables.declaration import Cell, Column
from planloop.tables.faults import AmbiguousCellError, Faults, Place, quoted
from planloop.tables.files.sheets import Sheet
from planloop.tables.header import first_rows
from planloop.tables.reader import assumed_mark

_TITLE_CELLS = 10


@dataclass(frozen=True, eq=False)
class MatrixTable:
    """A square matrix with the same ids along its top and down its side."""

    ids: list[str]
    values: NDArray[np.float64]
    """Rows and columns both in the order of `ids`, with NaN for an empty cell."""
    caption: str
    """The sheet's name, the titles above the matrix and its corner cell."""


@dataclass(frozen=True)
class _Corner:
    """Where a matrix starts: its header's line and ids, and the position of the rows' ids."""

    sheet: Sheet
    line: int
    ids: list[str]
    side: int
    caption: str


def read_matrix(
    path: Path,
    sheets: Sequence[Sheet],
    column: Column,
    most: int,
    settings: TableSettings,
    respell: Callable[[Cell], Cell],
) -> MatrixTable | None:
    """A square matrix of up to `most` ids whose cells obey `column`, or None where none is.

    `respell` may make a number of a cell that is none, or that is below the column's range.
    """
    corners = [corner for sheet in sheets if (corner := _find_corner(sheet))]
    if not corners:
        return None
    if len(corners) > 1 and corners[0].sheet.name:
        names = " and ".join(quoted(corner.sheet.name) for corner in corners)
        raise InputError(f"{path}: sheets {names} each hold a matrix. Set tables.sheet.")
    corner, faults = max(corners, key=lambda each: len(each.ids)), Faults()
    mark_read(corner.sheet.place)
    size = len(corner.ids)
    if size > most:
        fault = f"{size:,} columns are above the limit of {most:,}. Remove those that are not used."
        raise faults.fatal(corner.sheet.place.at(corner.line), fault)
    # Memory is taken row by row, so a header without rows costs none.
    values = np.empty((size, size))
    places: dict[int, Place] = {}
    marks: set[str] = set()
    awkward: dict[int, Sequence[Cell]] = {}
    ids: dict[int, str] = {}
    for row, name, place, cells in _rows(corner, faults):
        # The longer spelling has kept its leading zeros, and the side has kept its case.
        places[row], ids[row] = place, max(name, corner.ids[row], key=len)
        values[row] = np.nan
        if plain := plain_numbers(cells):
            values[row, : len(cells)] = plain[0]
            marks |= plain[1]
        if not plain or (values[row] < column.least).any():
            awkward[row] = list(map(respell, cells))
    faults.raise_any()

    numbers = Numbers((cell for cells in awkward.values() for cell in cells), column)
    numbers.marks |= marks
    mark = assumed_mark(corner.sheet, settings, [numbers])
    for row, place in places.items():
        for at, cell in enumerate(awkward.get(row, ())):
            try:
                value = numbers.parse(cell, mark)
                values[row, at] = math.nan if value is None else value
            except ValueError as error:
                # The diagonal holds any filler, and a column without a row may hold remarks.
                if at == row or at not in places:
                    continue
                faults.add(place, f"the {column.name} {quoted(cell)} {error}")
                if isinstance(error, AmbiguousCellError):
                    raise faults.error() from None
        for at in np.flatnonzero(
            (values[row] < column.least) | (values[row] > column.most)
        ).tolist():
            if at != row:
                faults.add(place, column.out_of_range(values[row, at]))
    faults.raise_any()
    return _without_remarks(corner, values, ids, faults)


def has_matrix(sheets: Sequence[Sheet]) -> bool:
    """Whether any of these sheets is laid out as such a matrix."""
    return any(map(_find_corner, sheets))


def _without_remarks(
    corner: _Corner, values: NDArray[np.float64], ids: dict[int, str], faults: Faults
) -> MatrixTable:
    """Drop the columns that have no row. One with numbers shows that its row is missing."""
    rows, spare = sorted(ids), set(range(len(values))).difference(ids)
    for at in sorted(spare):
        if not np.isnan(values[rows, at]).all():
            fault = f"{quoted(corner.ids[at])} has a column but no row. Make the matrix square."
            faults.add(corner.sheet.place.at(corner.line), fault)
    faults.raise_any()
    values = values[np.ix_(rows, rows)] if spare else values
    return MatrixTable([ids[at] for at in rows], values, corner.caption)


def _label(cell: Cell) -> str:
    return parse_id(cell) if isinstance(cell, str | int | float) else str(cell)


def _heading(name: str, headings: Collection[str]) -> str:
    """The heading of a row's own column, or "". Headers are often restyled in capitals."""
    if match := match_ids([name], headings).get(name):
        return match
    alike = [heading for heading in headings if heading.casefold() == name.casefold()]
    return alike[0] if len(alike) == 1 else ""


def _find_corner(sheet: Sheet) -> _Corner | None:
    """The first row that lists the id with which the next row starts, and one more."""
    above: tuple[int, Sequence[Cell]] | None = None
    titles: list[Cell] = [sheet.name]
    for line, cells in first_rows(sheet):
        side = next(at for at, cell in enumerate(cells) if cell != "")
        if above:
            ids = [_label(cell) for cell in above[1]]
            # R and aligned text leave the corner cell out.
            cornerless = side == 0 and len(ids) == len(cells) - 1 and ids[0] == _label(cells[0])
            ids = ids if cornerless else ids[side + 1 :]
            while ids and not ids[-1]:
                ids.pop()
            if len(ids) > 1 and all(ids) and _heading(_label(cells[side]), ids):
                titles += () if cornerless else above[1][: side + 1]
                return _Corner(sheet, above[0], ids, side, " ".join(map(str, titles)))
            titles += above[1][:_TITLE_CELLS]
        above = line, cells
    return None


def _rows(corner: _Corner, faults: Faults) -> Iterator[tuple[int, str, Place, Sequence[Cell]]]:
    """Each row as the position of its id in the header, that id, its place and its cells."""
    top, size = corner.sheet.place.at(corner.line), len(corner.ids)
    position: dict[str, int] = {}
    for at, name in enumerate(corner.ids):
        if position.setdefault(name, at) != at:
            faults.add(top, f"{quoted(name)} heads two columns. Keep one.")
    lines: dict[int, int] = {}
    for line, cells in corner.sheet.records():
        if line <= corner.line:
            continue
        place, own = top.at(line), cells[corner.side :] or [""]
        name = _label(own[0])
        row = position.get(_heading(name, position))
        if row is None:
            faults.add(place, f"{quoted(name)} has a row but no column. Make the matrix square.")
        elif row in lines:
            faults.add(place, f"{quoted(name)} repeats {top.unit} {lines[row]}. Keep one.")
        else:
            lines[row] = line
            yield row, name, place, own[1 : size + 1]
            if any(cell != "" for cell in own[size + 1 :]):
                faults.add(place, f"this row has more than {size} values. Remove the extra ones.")
