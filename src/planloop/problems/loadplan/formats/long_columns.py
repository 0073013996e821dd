"""Columns of millions of cells, taken a block at a time and kept as arrays."""

import itertools
from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.settings import TableSettings
from planloop.tables.cells.numbers import Numbers, plain_numbers
from planloop.tables.declaration import Cell, Column, Rows
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import Sheet
from planloop.tables.reader import assumed_mark, convert_column

Codes: TypeAlias = NDArray[np.int32]


class Spellings:
    """A column with few distinct cells. Each is parsed once, and is at fault in its first row."""

    def __init__(self, column: Column, plain: Container[Cell] = ()) -> None:
        """The `plain` cells are known to stand for themselves."""
        self.cells: dict[Cell, int] = {}
        self._column, self._plain = column, plain
        self._codes: list[Codes] = []
        self._first_lines: list[int] = []

    def add(self, cells: Sequence[Cell], lines: Codes) -> None:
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
    """A block that is not plain numbers waits, since the others may show its decimal mark."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._blocks: list[Floats] = []
        self._waiting: dict[int, tuple[list[Cell], Codes]] = {}
        self._marks: set[str] = set()

    def add(self, cells: list[Cell], lines: Codes) -> None:
        plain = plain_numbers(cells)
        values = np.array(plain[0] if plain else [], np.float64)
        if plain and np.isfinite(values).all():
            self._marks |= plain[1]
        else:
            self._waiting[len(self._blocks)] = cells, lines
        self._blocks.append(values)

    def finish(self, sheet: Sheet, settings: TableSettings, faults: Faults) -> Floats:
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
