"""Give each column of the user's tables one type, across all files and the stored history."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from planloop.core.settings import TableSettings
from planloop.problems.pyomo.formats.frames import holds_moments, kind_of
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.dates import is_date
from planloop.tables.cells.ids import loosely
from planloop.tables.cells.numbers import is_gap, is_number
from planloop.tables.declaration import Cell
from planloop.tables.header import bare
from planloop.tables.old_reading import is_mended
from planloop.tables.own_columns import Cells, Kind, as_text, infer_kind, is_code, is_infinity

Address: TypeAlias = tuple[str, str]
"""A table's name, and a column's."""

_PERIODS_CONSULTED = 10
_ID_NAME = re.compile(r"(?i:(.*[_ ])?id)|.*[a-z]I[dD]")


@dataclass
class Seen:
    """The columns that the base and the newest periods have."""

    columns: dict[str, list[str]] = field(default_factory=dict)
    """By table."""
    kinds: dict[Address, Kind] = field(default_factory=dict)
    empty: dict[Address, Kind] = field(default_factory=dict)
    """The types of columns without a value, which hold only until one comes."""
    ids: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The texts under each column name, in any table."""

    def add(self, tables: Mapping[str, pd.DataFrame]) -> None:
        """Note the columns of these tables, their kinds, and the values of those with text."""
        for table, frame in tables.items():
            self.columns[table] = list(dict.fromkeys([*self.columns.get(table, ()), *frame]))
            for name, column in frame.items():
                kind = "datetime" if holds_moments(name, column) else kind_of(column)
                (self.kinds if column.notna().any() else self.empty).setdefault((table, name), kind)
                if kind == "text":
                    self.ids[name].update(column.dropna())


def seen_in(base: Instance, history: Iterator[Instance]) -> Seen:
    """The columns of the base and of the newest stored periods."""
    seen = Seen()
    for instance in (base, *itertools.islice(history, _PERIODS_CONSULTED)):
        seen.add({**instance.tables, **instance.records})
    return seen


def declared_kind(settings: PyomoSettings, column: str) -> Kind | None:
    """The kind that `problem.types` gives a column, whatever its case or punctuation."""
    loose = (kind for name, kind in settings.types.items() if bare(name) == bare(column) != "")
    return settings.types.get(column) or next(loose, None)


def is_key(settings: PyomoSettings, column: str) -> bool:
    """Whether a column names things: it is in `problem.keys`, or is called like `shop_id`."""
    return bare(column) in map(bare, settings.keys) or _ID_NAME.fullmatch(column) is not None


def choose_kinds(
    files: Sequence[tuple[str, Cells]], settings: PyomoSettings, tables: TableSettings, seen: Seen
) -> dict[Address, Kind]:
    """Each column's kind: as declared, or else as before, or else as the cells suggest."""
    cells: dict[Address, set[Cell]] = defaultdict(set)
    leading = set()
    for table, file in files:
        leading.add((table, leading_column(file.rows.columns)))
        for name, column in file.rows.columns.items():
            cells[table, name].update(cell for cell in column if cell != "")
    kinds, guessed = {}, []
    for (table, name), own in cells.items():
        if table in RECORDS and name == "value":
            kind: Kind | None = "number"
        elif settled := declared_kind(settings, name) or seen.kinds.get((table, name)):
            kind = settled
        elif bare(name) == "date" and own and all(map(is_date, own)):
            kind = "date"
        elif is_key(settings, name):
            kind = _key_kind(name, own, cells, seen)
        elif (kind := infer_kind(own)) == "number":
            guessed.append((table, name))
            if (table, name) in leading and _words_among_digits(own):
                kind = "text"
        kinds[table, name] = kind or seen.empty.get((table, name), "number")
    ids = defaultdict(set, {name: set(texts) for name, texts in seen.ids.items()})
    for (table, name), own in cells.items():
        if kinds[table, name] == "text":
            ids[name].update(map(as_text, own))
    every_id = set().union(*ids.values())
    for table, name in guessed:
        words = _words_among_digits(cells[table, name])
        if (words and words <= every_id) or _share_an_id(cells[table, name], ids[name]):
            kinds[table, name] = "text"
    for (table, name), own in cells.items():
        is_open = not (is_key(settings, name) or is_settled((table, name), settings, seen))
        if kinds[table, name] == "text" and is_open and _are_bounds(own):
            fault = f"column {name!r} is text, because it has inf among its numbers."
            kinds[table, name] = (
                "number" if is_mended(tables, f"the table {table}", fault) else "text"
            )
    return kinds


def leading_column(names: Iterable[str]) -> str:
    """The first column but for the date, which as a rule says what each row is about."""
    return next((name for name in names if bare(name) != "date"), "")


def is_settled(address: Address, settings: PyomoSettings, seen: Seen) -> bool:
    """Whether a column's kind is declared, or is that of the history."""
    return declared_kind(settings, address[1]) is not None or address in seen.kinds


def _are_bounds(cells: Collection[Cell]) -> bool:
    others = [cell for cell in cells if not is_infinity(cell) and not is_gap(cell)]
    return any(map(is_infinity, cells)) and all(is_number(c) and not is_code(c) for c in others)


def _key_kind(name: str, own: set[Cell], cells: Mapping[Address, set[Cell]], seen: Seen) -> Kind:
    """A key joins the tables, so it has one type in all. A bare `id` belongs to its table."""

    def joins(address: Address) -> bool:
        return bare(address[1]) == bare(name) != "id"

    if before := next(filter(joins, seen.kinds), None):
        return seen.kinds[before]
    alike = own.union(*(cells[address] for address in filter(joins, cells)))
    kind = infer_kind(alike) or "text"
    if kind != "number":
        return kind
    if all(as_text(cell).removeprefix("-").isdecimal() for cell in alike):
        return "integer"
    # 1.1 and 1.10 are two ids, but one number.
    texts = {as_text(cell) for cell in alike}
    collide = any(not text.isdecimal() and f"{text}0" in texts for text in texts)
    return "number" if all(map(is_number, alike)) and not collide else "text"


def _words_among_digits(cells: Collection[Cell]) -> set[str]:
    """The `depot` in a column of `depot`, `1` and `2`. Nothing where it has other numbers."""
    others = {cell for cell in cells if not is_gap(cell) and not as_text(cell).isdecimal()}
    return set() if any(map(is_number, others)) else set(map(as_text, others))


def _share_an_id(numbers: Collection[Cell], texts: Collection[str]) -> bool:
    """Whether a column of digits refers to ids that are text in another table."""
    ids = {loosely(text) for text in texts if text.isdigit()}
    return bool(ids) and any(loosely(as_text(cell)) in ids for cell in numbers if not is_gap(cell))
