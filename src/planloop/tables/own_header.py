"""Find the header of a table whose columns nobody declared, by the shape of its rows."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from planloop.core.errors import InputError
from planloop.tables.cells.dates import is_date
from planloop.tables.cells.numbers import is_number
from planloop.tables.declaration import Cell
from planloop.tables.faults import quoted
from planloop.tables.files.sheets import Record, Sheet
from planloop.tables.header import bare, first_rows

# Commas and spaces also occur inside values, so they lose a tie.
_PREFERENCE = " ,|;\t"
_TITLE_LINES = 12


class SeveralTablesError(InputError):
    """These sheets of a workbook are not parts of one table."""

    def __init__(self, path: Path, sheets: Iterable[Sheet]) -> None:
        self.names = [sheet.name for sheet in sheets]
        super().__init__(
            f"{path}: sheets {' and '.join(map(quoted, self.names))} each hold a table, and this "
            "file must be one table. Set tables.sheet, or save each as a file of its own."
        )


def find_own_headers(
    path: Path, sheets: Sequence[Sheet], expected: Collection[str]
) -> list[tuple[Sheet, Record]]:
    """The delimiter or the sheets that have the table, each with its header's row.

    `expected` are names seen before.
    """
    names = {bare(name) for name in expected}
    filled = [(sheet, rows) for sheet in sheets if (rows := _without_remarks(sheet))]
    if not filled:
        for sheet in sheets:
            next(sheet.records(), None)  # Raises what hid the first row, such as an open quote.
        raise InputError(f"{path}: the file is empty. Give it a header, or remove it.")
    found = [(sheet, rows, _header_at(rows, names)) for sheet, rows in filled]
    wide = [
        (sheet, rows[at:])
        for sheet, rows, at in found
        if at is not None and _splits(path, sheet, rows, at, names)
    ]
    if filled[0][0].delimiter is None:
        chosen = _table_sheets(path, wide or [(s, _untitled(r)) for s, r in filled], names)
    elif wide:
        chosen = [max(wide, key=lambda each: _fit(each[0], each[1], names))]
    else:
        sheet, rows = max(filled, key=lambda each: _fit_of_one_column(*each))
        chosen = [(sheet, _untitled(rows))]
    for sheet, ((line, cells), *_) in chosen:
        if all(_is_value(cell) for cell in cells if cell != ""):
            raise InputError(f"{sheet.place.at(line)}: the table has no header. Name its columns.")
    return [(sheet, rows[0]) for sheet, rows in chosen]


def _without_remarks(sheet: Sheet) -> list[Record]:
    def is_remark(row: Record) -> bool:
        first = str(row[1][0])
        return first.startswith("# ") and not first.startswith("# of ")

    rows = list(first_rows(sheet))
    return list(itertools.dropwhile(is_remark, rows)) or rows


def _header_at(rows: Sequence[Record], names: Collection[str]) -> int | None:
    """The position of the header, or None where no row has two cells."""
    wide = [at for at, row in enumerate(rows) if _width(row) > 1]
    if not wide:
        return None
    if _known(rows[best := max(wide, key=lambda at: _known(rows[at], names))], names) > 1:
        return best
    # Lines such as `Exported, 2026-03-24` may be a title, where a better header follows soon.
    header = wide[0]
    for at in (at for at in wide[1:_TITLE_LINES] if not _has_values(rows[at])):
        above = max(map(_extent, rows[header:at]))
        # Where every other line is empty, an empty line sets nothing apart.
        adjoined = all(line == rows[at][0] + 1 for line, _ in rows[at + 1 : at + 2])
        set_apart = adjoined and rows[at][0] > rows[at - 1][0] + 1
        if _width(rows[at]) > above:
            # One wide row alone is a value with an unquoted delimiter.
            if set_apart or any(_extent(row) > above for row in rows[at + 1 : at + 2]):
                header = at
        elif (
            set_apart
            and _heads_values(rows, at)
            and not any(map(_has_values, rows[header + 1 : at]))
        ):
            header = at
    return header


def _splits(
    path: Path, sheet: Sheet, rows: Sequence[Record], at: int, names: Collection[str]
) -> bool:
    """Whether this is a table of several columns, and not one column that holds the mark."""
    if sheet.delimiter is None or _known(rows[at], names) > 1:
        return True
    if sheet.delimiter == " ":
        even = len({len(cells) for _, cells in rows[at:]}) == 1
        return even and path.suffix.lower() != ".csv" and _heads_values(rows, at)
    if at == 0:
        return True
    line, above = rows[at - 1]
    if len(above) > 1 or rows[at][0] > line + 1:
        return True
    # The line above is a title, or the heading of a column of `1,5` or `Lee, Ann`.
    if _has_values(rows[at]):
        return sheet.delimiter != "," or len(rows[at][1]) > 2
    return at + 1 < len(rows) and (" " in str(above[0]) or _heads_values(rows, at))


def _fit(sheet: Sheet, rows: Sequence[Record], names: Collection[str]) -> tuple[float, ...]:
    even = [len(cells) == len(rows[0][1]) for _, cells in rows[1:]] or [False]
    covers = [_width(row) > 1 for row in rows[1:]] or [False]
    return (
        _known(rows[0], names),
        sum(covers),
        sum(even) / len(even),
        _PREFERENCE.find(sheet.delimiter or ""),
    )


def _fit_of_one_column(sheet: Sheet, rows: Sequence[Record]) -> tuple[bool, int]:
    """A delimiter that only ends the lines, or else the one least likely to be in a value."""
    trails = len(rows[0][1]) > 1 and all(_width(row) == 1 for row in rows)
    return trails, _PREFERENCE.find(sheet.delimiter or "")


def _table_sheets(
    path: Path, sheets: list[tuple[Sheet, list[Record]]], names: Collection[str]
) -> list[tuple[Sheet, list[Record]]]:
    """The one sheet that is plainly the table, or else those that share a header."""
    named = [each for each in sheets if bare(each[0].name) == bare(path.stem)]
    fitting = [each for each in sheets if _known(each[1][0], names) > 1]
    for choice in (sheets, named, fitting):
        if len(choice) == 1:
            return choice
    alike = defaultdict(list)
    for sheet, rows in fitting or sheets:
        alike[frozenset(bare(str(cell)) for cell in rows[0][1]) - {""}].append((sheet, rows))
    if len(shared := [group for group in alike.values() if len(group) > 1]) != 1:
        raise SeveralTablesError(path, (sheet for sheet, _ in sheets))
    return shared[0]


def _untitled(rows: list[Record]) -> list[Record]:
    """In one column, only an empty line tells a title from the heading."""
    titled = len(rows) > 2 and rows[1][0] > rows[0][0] + 1 and rows[2][0] == rows[1][0] + 1
    return rows[1:] if titled and " " in str(rows[0][1][0]) and not _has_values(rows[1]) else rows


def _heads_values(rows: Sequence[Record], at: int) -> bool:
    """Whether a row of words stands right above numbers or dates."""
    return not _has_values(rows[at]) and any(map(_has_values, rows[at + 1 : at + 2]))


def _known(row: Record, names: Collection[str]) -> int:
    return sum(bare(str(cell)) in names for cell in row[1] if cell != "")


def _has_values(row: Record) -> bool:
    return any(map(_is_value, row[1]))


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell) or is_date(cell)


def _width(row: Record) -> int:
    return sum(cell != "" for cell in row[1])


def _extent(row: Record) -> int:
    return max(at for at, cell in enumerate(row[1], 1) if cell != "")
