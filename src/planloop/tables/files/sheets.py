"""The cells of a file, before anything is known about its columns."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn_unless_read
from planloop.tables.declaration import Cell
from planloop.tables.faults import Place
from planloop.tables.files.text import decode, read_bytes
from planloop.tables.files.workbook import Workbook, is_workbook, read_workbook

Record: TypeAlias = tuple[int, Sequence[Cell]]
"""A line number and the cells of the row that starts there."""

MAX_LINE = 1_000_000

_LONG_LINE = re.compile(rf"^.{{{MAX_LINE + 1}}}", re.MULTILINE)
_DELIMITERS = (",", ";", "\t", "|", " ")
_DECLARED = re.compile(r'\s*"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_GUARDED = re.compile(r"'+[=+\-@]")
_END = "\0"
_UNREAD = (
    "this sheet is not read. If it holds data, give it the header of the other sheets, or name "
    "the workbook in the key for its table, such as problem.distances. Otherwise, list it in "
    "tables.unused."
)
_HIDDEN = "this sheet is hidden, so it is not read. Show it, or list it in tables.unused."


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or a text file as one delimiter splits it."""

    place: Place
    records: Callable[[], Iterator[Record]]
    """The rows that are not empty, with their cells trimmed."""
    delimiter: str | None = None
    name: str = ""
    is_1904: bool = False
    """Whether its workbook counts day numbers from 1904."""


def read_sheets(path: Path, settings: TableSettings) -> list[Sheet]:
    """Each way to see the file as a table: its sheets, or its text under each delimiter.

    The caller takes the one that has the wanted header.
    """
    data = read_bytes(path)
    if is_workbook(data):
        return _sheets_of(read_workbook(data, path, settings), path, settings)
    text, place = decode(data, path, settings.encoding), Place(str(path))
    if _may_have_a_long_line(text) and (long := _LONG_LINE.search(text)):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(
            f"{place.at(line)}: it is longer than the limit of {MAX_LINE:,} characters. "
            "Save the table with one row a line."
        )
    delimiters: Sequence[str] = _DELIMITERS
    if declared := _DECLARED.match(text):
        delimiters = declared[1]
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    return [Sheet(place, partial(_text_records, text, mark, place), mark) for mark in delimiters]


def file_text(path: Path, settings: TableSettings) -> str | None:
    """A file's decoded text, or None for a workbook."""
    data = read_bytes(path)
    return None if is_workbook(data) else decode(data, path, settings.encoding)


def _sheets_of(book: Workbook, path: Path, settings: TableSettings) -> list[Sheet]:
    """The visible sheets. Each that has values and that no reader takes gets a warning."""
    sheets, listed = [], {name.casefold() for name in settings.unused}
    for name, rows in book.rows.items():
        place = Place(f"{path}, sheet {name!r}" if len(book.rows) > 1 else str(path), unit="row")
        sheet = Sheet(place, partial(_workbook_records, rows), name=name, is_1904=book.is_1904)
        if len(book.rows) > 1 and any(sheet.records()) and name.strip().casefold() not in listed:
            warn_unless_read(place, _HIDDEN if name in book.hidden else _UNREAD)
        if name not in book.hidden:
            sheets.append(sheet)
    return sheets


def _may_have_a_long_line(text: str) -> bool:
    """A quick test: a line past the limit leaves a stretch of half that without a line end."""
    step = MAX_LINE // 2
    return any(text.find("\n", at, at + step) < 0 for at in range(0, len(text) - step + 1, step))


def _workbook_records(rows: list[list[Cell]]) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() if type(cell) is str else cell for cell in row]
        if any(cell != "" for cell in cells):
            yield number, cells


def _text_records(text: str, delimiter: str, place: Place) -> Iterator[Record]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    wrapped = "'" in text or '="' in text
    start = 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if cells and _END in cells[-1]:
                if cells == [_END]:
                    return
                break
            if any(cells):
                yield start, [_unwrap(cell) for cell in cells] if wrapped else cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{place.at(start)}: a cell has more than {csv.field_size_limit():,} characters. "
            "Shorten it, or close its quotation mark."
        ) from None
    raise InputError(f"{place.at(start)}: a quotation mark is never closed. Close or remove it.")


def _lines(text: str) -> Iterator[str]:
    for line in re.finditer(r".*\n|.+", text):
        yield line[0]
    # An open quotation mark swallows this line, which is how it is noticed.
    yield _END


def _unwrap(cell: str) -> str:
    """Undo the two ways of keeping a spreadsheet from interpreting text: '=1+1 and ="007"."""
    if _GUARDED.match(cell):
        return cell[1:]
    if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
        return cell[2:-1].strip()
    return cell
