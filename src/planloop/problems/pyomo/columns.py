"""Give each column of the user's tables one type, across all files and the stored history."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from planloop.problems.pyomo.frames import kind_of
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.declaration import Cell
from planloop.tables.header import bare
from planloop.tables.ids import loosely
from planloop.tables.numbers import is_gap
from planloop.tables.own_columns import Cells, Kind, as_text, infer_kind

_PERIODS_CONSULTED = 10


@dataclass
class Seen:
    """The columns that the base and the newest periods have, by table."""

    kinds: dict[str, dict[str, Kind | None]] = field(default_factory=dict)
    """None for a column that has always been empty."""
    ids: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The texts under each column name, in any table."""

    def add(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for table, frame in tables.items():
            kinds = self.kinds.setdefault(table, {})
            for name, column in frame.items():
                kind = kind_of(column) if column.notna().any() else None
                kinds[name] = kinds.get(name) or kind
                if kind == "text":
                    self.ids[name].update(column.dropna())


def seen_in(base: Instance, history: Iterator[Instance]) -> Seen:
    seen = Seen()
    for instance in (base, *itertools.islice(history, _PERIODS_CONSULTED)):
        seen.add({**instance.tables, **instance.records})
    return seen


def declared_kind(settings: PyomoSettings, column: str) -> Kind | None:
    loose = (kind for name, kind in settings.types.items() if bare(name) == bare(column) != "")
    return settings.types.get(column) or next(loose, None)


def is_key(settings: PyomoSettings, column: str) -> bool:
    return bare(column) in map(bare, settings.keys)


def choose_kinds(
    files: Sequence[tuple[str, Cells]], settings: PyomoSettings, seen: Seen
) -> dict[tuple[str, str], Kind]:
    """By table and column: as declared, or else as before, or else as the cells suggest."""
    cells: dict[tuple[str, str], set[Cell]] = defaultdict(set)
    for table, file in files:
        for name, column in file.rows.columns.items():
            cells[table, name].update(column)
    before = {(t, name): k for t, kinds in seen.kinds.items() for name, k in kinds.items() if k}
    kinds: dict[tuple[str, str], Kind | None] = {}
    for table, name in cells:
        if table in RECORDS and name == "value":
            kinds[table, name] = "number"
        elif settled := declared_kind(settings, name) or before.get((table, name)):
            kinds[table, name] = settled
        elif is_key(settings, name):
            # A key joins the tables, so it has one type in all of them.
            elsewhere = (kind for (_, other), kind in before.items() if bare(other) == bare(name))
            alike = (values for (_, other), values in cells.items() if bare(other) == bare(name))
            kinds[table, name] = next(elsewhere, None) or _key_kind(set().union(*alike))
    guesses = {
        column: infer_kind(values) for column, values in cells.items() if column not in kinds
    }
    kinds |= guesses
    for (table, name), guess in guesses.items():
        texts = [seen.ids.get(name, ())]
        texts += [map(as_text, cells[c]) for c in cells if c[1] == name and kinds[c] == "text"]  # type: ignore[misc]
        if guess == "number" and _share_an_id(cells[table, name], itertools.chain(*texts)):
            kinds[table, name] = "text"
    return {column: kind or "number" for column, kind in kinds.items()}


def _key_kind(cells: set[Cell]) -> Kind:
    kind = infer_kind(cells) or "text"
    if kind != "number":
        return kind
    whole = all(as_text(cell).removeprefix("-").isdecimal() for cell in cells if cell != "")
    return "integer" if whole else "text"


def _share_an_id(numbers: Iterable[Cell], texts: Iterable[str]) -> bool:
    """Whether a column of digits refers to ids that are text in another table."""
    ids = {loosely(text) for text in texts if text.isdigit()}
    return bool(ids) and any(loosely(as_text(cell)) in ids for cell in numbers if not is_gap(cell))
