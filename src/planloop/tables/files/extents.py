"""What a workbook would take in memory, found before it is opened.

calamine allocates every cell from A1 to the farthest value, and copies a text into each cell that
has it. So a file of a few kilobytes can ask for gigabytes.
"""

import re
import struct
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple
from xml.parsers import expat

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_SHARED_CELL = re.compile(rb' t="s"[^<>]*><(?:\w+:)?v>(\d{1,9})<')
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si[ />]")
_OLD_DIMENSIONS = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)
_BINARY_ROW, _BINARY_VALUES = 0, range(2, 12)


class Extent(NamedTuple):
    """The size of an opened workbook: the cells of all sheets, and their characters."""

    cells: int
    characters: int = 0
    """The length of the text that the file holds once and its cells repeat, with the repeats."""


def letter_number(letters: str) -> int:
    """A column's number from its letters: A is 1, and AA is 27."""
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(letters.upper()[::-1]))


def zipped_extent(members: Mapping[str, bytes]) -> Extent:
    """The extent of an `.xlsx`, `.xlsb` or `.ods` file, from its unpacked members."""
    if "content.xml" in members:
        return _OpenDocument(members["content.xml"]).extent
    sheets = [members[name] for name in sheet_files(members)]
    binary = [data for name, data in members.items() if re.search(r"worksheets/[^/]*\.bin$", name)]
    texts = next((data for name, data in members.items() if "sharedstrings" in name.lower()), b"")
    cells = sum(map(_xml_cells, sheets)) + sum(map(_binary_cells, binary))
    return Extent(cells, _shared_characters(sheets, texts))


def old_extent(data: bytes) -> Extent:
    """The extent of an `.xls` file, by the size that each sheet states."""
    sizes = (struct.unpack("<IIHH", found) for found in _OLD_DIMENSIONS.findall(data))
    return Extent(
        sum(
            rows * columns
            for top, rows, left, columns in sizes
            if top < rows <= 65_536 and left < columns <= 256
        )
    )


def sheet_files(members: Mapping[str, bytes]) -> list[str]:
    """The names of the archive's members that hold an `.xlsx` sheet."""
    return [name for name, data in members.items() if b"sheetData" in data]


def _xml_cells(sheet: bytes) -> int:
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    return rows * max(letter_number(each.decode()) for each in letters)


def _shared_characters(sheets: list[bytes], texts: bytes) -> int:
    lengths = list(map(len, _SHARED_TEXT.split(texts)[1:]))
    uses = Counter(index for sheet in sheets for index in _SHARED_CELL.findall(sheet))
    return sum(lengths[int(at)] * count for at, count in uses.items() if int(at) < len(lengths))


def _binary_cells(sheet: bytes) -> int:
    """A record is its type, its length, and data that start with a row or a column."""
    at = row = rows = columns = 0
    while at < len(sheet):
        kind, at = _seven_bit_number(sheet, at)
        length, at = _seven_bit_number(sheet, at)
        position = int.from_bytes(sheet[at : at + 4], "little") + 1
        if kind == _BINARY_ROW:
            row = position
        elif kind in _BINARY_VALUES:
            rows, columns = max(rows, row), max(columns, position)
        at += length
    return rows * columns


def _seven_bit_number(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for count, byte in enumerate(data[at : at + 4]):
        number |= (byte & 127) << 7 * count
        if byte < 128:
            return number, at + count + 1
    return number, at + 4


class _OpenDocument:
    """Measures an `.ods` file, with its repeats of rows, cells and spaces unfolded.

    Empty cells at a sheet's end do not count, since they usually fill the sheet up.
    """

    def __init__(self, content: bytes) -> None:
        self._cells = self._characters = 0
        self._rows = self._columns = self._row = self._column = 0
        self._row_repeats = self._copies = 1
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        parser.Parse(content, True)

    @property
    def extent(self) -> Extent:
        return Extent(self._cells + self._rows * self._columns, self._characters)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            repeats = abs(int(attributes.get("table:number-columns-repeated", 1)))
            self._column += repeats
            self._copies = repeats * self._row_repeats
            self._text(attributes.get("office:string-value", ""))
            if any(name.startswith(("office:", "table:formula")) for name in attributes):
                self._rows, self._columns = self._row, max(self._columns, self._column)
        elif tag == "table:table-row":
            self._row_repeats = abs(int(attributes.get("table:number-rows-repeated", 1)))
            self._row, self._column = self._row + self._row_repeats, 0
        elif tag == "text:s":
            self._characters += self._copies * abs(int(attributes.get("text:c", 1)))
        elif tag == "table:table":
            self._cells = self.extent.cells
            self._rows = self._columns = self._row = 0

    def _text(self, text: str) -> None:
        self._characters += self._copies * len(text)
