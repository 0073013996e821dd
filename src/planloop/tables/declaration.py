"""A table, declared once. The reader's checks and the pandera schema both follow from it."""

import bisect
import datetime as dt
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from planloop.tables.faults import Place, figure, quoted

Cell: TypeAlias = str | float | bool | dt.date | dt.time | dt.timedelta
"""What a file holds: always text in CSV, and typed values in a workbook."""


@dataclass(frozen=True)
class Column:
    """One column of a declared table. `least` and `most` bound its numbers."""

    name: str
    kind: Literal["id", "number", "integer", "date", "clock", "time", "duration", "flag"]
    required: bool = True
    """Whether the header must have it."""
    blank: bool = False
    """Whether a cell may be empty."""
    least: float = -math.inf
    most: float = math.inf
    synonyms: tuple[str, ...] = ()
    """Names as good as its own, so that a header with two of them is ambiguous."""
    aliases: tuple[str, ...] = ()
    """Names that count only where the header has no better one."""
    lettered: bool = False
    """Whether whole numbers may be written as A, B and so on, with AA after Z."""
    is_amount: bool = True
    """Whether a number that is merged over several rows could be their total."""
    is_ordered: bool = False
    """Whether it is a quantity that was ordered, so that a negative one is a return."""

    @property
    def names(self) -> tuple[str, ...]:
        """Its own name and its synonyms."""
        return (self.name, *self.synonyms)

    @property
    def may_be_merged(self) -> bool:
        """Whether a cell that a workbook merges over several rows belongs to each."""
        return self.kind not in ("number", "integer", "duration") or not self.is_amount

    def out_of_range(self, value: float) -> str:
        """The fault and the remedy for a value beyond the bounds."""
        if value < self.least:
            cause = "negative" if self.least == 0 else f"below {self.least:g}"
            return f"the {self.name} {figure(value)} is {cause}. Write {self.least:g} or more."
        return f"the {self.name} {figure(value)} is above {self.most:g}. Correct it."


@dataclass(frozen=True, eq=False)
class Table:
    """A table's name, its columns and its key."""

    name: str
    columns: tuple[Column, ...]
    unique: tuple[str, ...] = ()
    """Columns whose values, taken together, no two rows may share."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """Unsupported features, each with a pattern for its headings in bare lower-case letters."""
    misnamed: Mapping[str, str] = field(default_factory=dict)
    """Such patterns for headings that must not be passed over, each with what to tell the user."""
    has_order_lines: bool = False
    """Whether rows that share the key are lines of one order, whose quantities are summed."""
    derived: tuple[str, ...] = ()
    """Headings that planloop writes for people to read, and works out again itself."""

    def repeated(self, key: Sequence[object], place: Place, first: Place) -> str:
        """The fault for a row at `place` whose key the row at `first` has too."""
        values = " with ".join(
            f"{name} {quoted(value)}" for name, value in zip(self.unique, key, strict=True)
        )
        where = f"{first.unit} {first.line}" if first.file == place.file else str(first)
        return f"{values} repeats {where}. Keep one row."


@dataclass(frozen=True)
class Rows:
    """One file's values by column, for the columns it has. An empty or bad cell is None."""

    file: Place
    lines: list[int]
    columns: dict[str, list[Any]]
    unread: set[tuple[str, int]] = field(default_factory=set)
    """The column and row of each cell that is None because of a fault, already reported."""
    clocked: bool = False
    """Whether its columns of the kind `time` are written as times of day."""
    others: dict[str, list[str | None]] = field(default_factory=dict)
    """The columns that the table does not declare, where the reader was asked to keep them."""
    units: dict[str, float] = field(default_factory=dict)
    """For each column that stated a unit of time, the minutes in it. The values are minutes."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def place(self, row: int) -> Place:
        """The file and line of a row, counted from 0."""
        return self.file.at(self.lines[row])

    def is_blank(self, name: str, row: int) -> bool:
        """Whether the user gave no value here, as opposed to a bad one."""
        values = self.columns.get(name)
        return values is None or (values[row] is None and (name, row) not in self.unread)

    def get(self, name: str) -> list[Any]:
        """A column's values, all None where the file lacks the column."""
        return self.columns.get(name) or [None] * len(self)

    def may_repeat(self, key: Sequence[str]) -> bool:
        """Whether two rows may share their values in these columns. False proves that none do."""
        # Hashes are far lighter than keys.
        return len(set(map(hash, zip(*map(self.get, key), strict=True)))) != len(self)

    def dicts(self) -> list[dict[str, Any]]:
        """Each row's values by the names of the columns."""
        rows = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def take(self, rows: Sequence[int]) -> "Rows":
        """The declared columns of these rows."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        position = {row: at for at, row in enumerate(rows)}
        unread = {(name, position[row]) for name, row in self.unread if row in position}
        lines = [self.lines[row] for row in rows]
        return Rows(self.file, lines, columns, unread, self.clocked, units=self.units)


class StackedRows:
    """The rows of several files, numbered through as one table."""

    def __init__(self, parts: Sequence[Rows]) -> None:
        self._parts = parts
        self._starts = [0, *itertools.accumulate(map(len, parts))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __contains__(self, name: str) -> bool:
        return any(name in part.columns for part in self._parts)

    def place(self, row: int) -> Place:
        """The file and line of a row, counted from 0."""
        part = bisect.bisect_right(self._starts, row) - 1
        return self._parts[part].place(row - self._starts[part])

    def get(self, name: str) -> list[Any]:
        """A column's values, with None for the rows of a file that lacks the column."""
        return [value for part in self._parts for value in part.get(name)]

    def others(self) -> dict[str, list[str | None]]:
        """The undeclared columns of all files, with None where a file lacks one."""
        parts = self._parts
        return {
            name: [text for part in parts for text in part.others.get(name) or [None] * len(part)]
            for name in dict.fromkeys(name for part in parts for name in part.others)
        }
