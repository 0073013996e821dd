"""Numbers as people write them, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import cast

from planloop.tables.declaration import Cell, Column
from planloop.tables.faults import AmbiguousCellError
from planloop.tables.files.extents import letter_number
from planloop.tables.files.workbook import refuse_failed_formula

_NO_VALUE = frozenset({"", "-", "na", "n/a", "nan", "null", "none"})
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_BARE = re.compile(r"[0-9.,\n]*")
_SHOWS_MARK = re.compile(r"^0[.,]|[.,](?!\d{3}$)", re.MULTILINE)
_VARIANTS = str.maketrans("\xa0\u202f\u2009\u2019\u2212\u2013", "   '--")
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789.,+-"}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    digits = rf"(?:{grouped}|{lakhs}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float) and not isinstance(cell, bool)
    if _PLAIN.fullmatch(cell):
        return True
    text = cell.translate(_VARIANTS).translate(_FULL_WIDTH)
    return any(pattern.fullmatch(text) for pattern in _PATTERNS.values())


def is_gap(cell: Cell) -> bool:
    """Whether a cell stands for no value in a column of numbers."""
    return isinstance(cell, str) and cell.translate(_VARIANTS).casefold() in _NO_VALUE


def parse_lettered(cell: Cell, as_number: Callable[[Cell], float | None]) -> float | None:
    """A number, or letters that count as a spreadsheet's columns do."""
    if isinstance(cell, str) and re.fullmatch("[A-Za-z]{1,2}", cell) and not is_gap(cell):
        return letter_number(cell)
    return as_number(cell)


def plain_numbers(cells: Sequence[Cell]) -> tuple[list[float], set[str]] | None:
    """A quick reading of a row of bare numbers, with NaN for a gap, and the mark that it shows.

    None where any cell needs `Numbers`, which takes many times as long.
    """
    try:
        text = "\n".join(cast("Sequence[str]", cells))
    except TypeError:
        values = [math.nan if cell == "" else cell for cell in cells]
        typed = set(map(type, values)) <= {int, float}
        return (cast("list[float]", values), set()) if typed else None
    marks = {mark for mark in ".," if mark in text}
    if len(marks) > 1 or not _BARE.fullmatch(text) or text.count("\n") != len(cells) - 1:
        return None
    if marks and not _SHOWS_MARK.search(text):
        return None
    try:
        return [float(cell or "nan") for cell in text.replace(",", ".").split("\n")], marks
    except ValueError:
        return None


class Numbers:
    """A column's distinct cells, and what they show about its decimal mark."""

    def __init__(self, cells: Iterable[Cell], column: Column) -> None:
        self._column = column
        self._sure: dict[Cell, float | None] = {}
        self._doubtful: dict[Cell, dict[str, float]] = {}
        self.marks: set[str] = set()
        """The decimal marks under which alone some cell is a number."""
        for cell in set(cells):
            if isinstance(cell, str):
                self._study(cell)
            elif isinstance(cell, int | float) and not isinstance(cell, bool):
                self._sure[cell] = float(cell)

    @property
    def doubts_commas(self) -> bool:
        """Whether some cell is like 1,234."""
        return any("," in str(cell) for cell in self._doubtful)

    def parse(self, cell: Cell, assumed: str | None) -> float | None:
        """A cell's value, or None for none. `assumed` is the mark where the column shows none."""
        if cell in self._doubtful:
            mark = next(iter(self.marks)) if len(self.marks) == 1 else assumed
            readings = self._doubtful[cell]
            if mark is None:
                low, high = sorted(readings.values(), key=abs)
                raise AmbiguousCellError(
                    f"could be {low:g} or {high:g}. "
                    "Set tables.decimal to the file's decimal mark, '.' or ','."
                )
            value: float | None = readings[mark]
        elif cell in self._sure and not isinstance(cell, bool):
            value = self._sure[cell]
        else:
            refuse_failed_formula(cell)
            raise ValueError("is not a number. Write it like 12 or 12.5, without a unit.")
        if value is not None and not math.isfinite(value):
            raise ValueError("is too large a number. Correct it.")
        if value is not None and self._column.kind == "integer":
            if not value.is_integer():
                raise ValueError("is not a whole number. Correct it.")
            return int(value)
        return value

    def _study(self, cell: str) -> None:
        plain = _PLAIN.fullmatch(cell)
        if plain and len(plain[1] or "") != len(".000"):
            # Adding zero turns -0 into 0, so that equal tables give equal bytes.
            self._sure[cell] = float(cell) + 0.0
            if plain[1]:
                self.marks.add(".")
            return
        text = cell.translate(_VARIANTS).translate(_FULL_WIDTH)
        if text.casefold() in _NO_VALUE:
            self._sure[cell] = None
            return
        readings = {
            mark: float(text.translate(_TO_PLAIN[mark])) + 0.0
            for mark, pattern in _PATTERNS.items()
            if pattern.fullmatch(text)
        }
        if len(readings) == 1:
            self.marks.update(readings)
        # A latitude of 52.123 cannot be 52123.
        possible = {value for value in readings.values() if self._possible(value)}
        values = possible or set(readings.values())
        if len(values) == 1:
            self._sure[cell] = values.pop()
        elif values:
            self._doubtful[cell] = readings

    def _possible(self, value: float) -> bool:
        return self._column.least <= value <= self._column.most
