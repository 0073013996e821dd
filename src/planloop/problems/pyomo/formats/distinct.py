"""Keep apart the cells that their column's type would make equal."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.pyomo.formats.columns import (
    Address,
    Seen,
    declared_kind,
    is_key,
    is_settled,
    leading_column,
)
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.numbers import is_number
from planloop.tables.declaration import Cell, Rows
from planloop.tables.faults import quoted
from planloop.tables.header import bare
from planloop.tables.old_reading import is_mended
from planloop.tables.own_columns import Kind, as_text, is_code, time_of_day

TypedRows: TypeAlias = tuple[str, Rows, Rows, Mapping[str, Kind]]
"""A table's name, its cells, their values, and the kinds that gave those."""

_LIKE_AN_ID = re.compile(r"[+-]?\d+([.E]\d+)?", re.IGNORECASE)


class Distinctions:
    """Looks at tables that were typed once, for the columns that need another kind."""

    def __init__(
        self, files: Sequence[TypedRows], settings: PyomoSettings, tables: TableSettings, seen: Seen
    ) -> None:
        self._files, self._settings, self._tables, self._seen = files, settings, tables, seen

    def kinds(self) -> dict[Address, Kind]:
        """`datetime` where times of day tell rows apart, and `text` for ids like 1.1 and 1.10."""
        moments: dict[Address, Kind] = dict.fromkeys(self._with_times(), "datetime")
        return moments | dict.fromkeys(self._with_ids(), "text")

    def verbatim(self) -> dict[str, set[Cell]]:
        """By column name, the texts to keep as written, such as 1.0 in a column that also has 1."""
        found: dict[str, set[Cell]] = defaultdict(set)
        for _, name, cells, _ in self._columns("text", "number", "integer"):
            spelt = {cell for cell in set(cells.columns[name]) if _may_be_tidied(cell)}
            stored = self._seen.ids.get(name, ())
            found[name] |= {cell for cell in spelt if cell in stored and cell != as_text(cell)}
        for _, name, cells, _ in self._columns("text"):
            spelt = {cell for cell in set(cells.columns[name]) if _may_be_tidied(cell)}
            for group in _merged(((cell, as_text(cell)) for cell in spelt), str):
                if is_mended(self._tables, cells.file, _made_one(name, group)):
                    found[name] |= {cell for cell in spelt if str(cell) in group}
        return {name: cells for name, cells in found.items() if cells}

    def _columns(self, *wanted: Kind) -> Iterable[tuple[Address, str, Rows, Iterable[Any]]]:
        """Each column of these kinds, with its distinct pairs of a cell and its value."""
        for table, cells, values, kinds in self._files:
            for name in (name for name, kind in kinds.items() if kind in wanted):
                pairs = zip(cells.columns[name], values.columns[name], strict=True)
                yield (table, name), name, cells, (p for p in pairs if p[1] is not None)

    def _with_times(self) -> set[Address]:
        """Columns of one name join their tables, so they keep their times together."""
        times: dict[Address, set[tuple[str, str]]] = defaultdict(set)
        places = {}
        for address, _, cells, pairs in self._columns("date"):
            times[address] |= {(time_of_day(cell), day) for cell, day in set(pairs)}
            places[address] = cells.file
        timed = {bare(name) for (_, name), own in times.items() if _merged(own, str)}
        timed |= {bare(name) for (_, name), kind in self._seen.kinds.items() if kind == "datetime"}
        found = set()
        for (table, name), own in times.items():
            clocks, place = {clock[:5] for clock, _ in own}, places[table, name]
            asked = declared_kind(self._settings, name) or self._seen.kinds.get((table, name))
            fault = f"the times of day in column {quoted(name)} are left out."
            remedy = f"Set problem.types.{name} to"
            has_times = clocks - {"00:00"} or _merged(own, str) or is_key(self._settings, name)
            if bare(name) in timed and has_times:
                if is_mended(self._tables, place, fault):
                    found.add((table, name))
                    if asked == "date":
                        fault = (
                            f"column {quoted(name)} should hold dates, but keeps its times of day"
                        )
                        warn(place, f"{fault}, which tell rows apart. {remedy} datetime.")
            elif len(clocks) > 1 and not declared_kind(self._settings, name):
                warn(place, f"{fault} {remedy} datetime to keep them, or to date if that is right.")
        return found

    def _with_ids(self) -> set[Address]:
        names, doubts = set(), []
        for address, name, cells, pairs in self._columns("number", "integer"):
            column, distinct = cells.columns[name], set(pairs)
            ids = [(c, value) for c, value in distinct if value and _LIKE_AN_ID.fullmatch(str(c))]
            names_rows = is_key(self._settings, name) or (
                name == leading_column(cells.columns) and len(cells.columns) > 1
            )
            # 7 and 7.0 are as a rule one number, unless each has a row of its own.
            is_unique = names_rows and len(set(column)) == len(column)
            groups = _merged(ids, _spelling if is_unique else _without_zeros)
            is_id = is_unique or is_key(self._settings, name)
            if groups and is_id and not is_settled(address, self._settings, self._seen):
                if is_mended(self._tables, cells.file, _made_one(name, groups[0])):
                    names.add(name)
            elif not declared_kind(self._settings, name) or any(map(is_code, column)):
                doubts += [(name, cells.file, _made_one(name, group)) for group in groups[:1]]
            if names_rows and any(_is_rounded(cell, value) for cell, value in distinct):
                fault = f"column {quoted(name)} has numbers too long for a spreadsheet to keep."
                warn(cells.file, f"{fault} If they are ids, export them as text.")
        for name, place, fault in (doubt for doubt in doubts if doubt[0] not in names):
            remedy = f"Set problem.types.{name} to text if they are ids, and otherwise to number."
            warn(place, f"{fault} {remedy}")
        return {
            address
            for address, name, _, _ in self._columns("number", "integer")
            if name in names and not is_settled(address, self._settings, self._seen)
        }


def _merged(pairs: Iterable[tuple[Any, Hashable]], spell: Callable[[Any], str]) -> list[list[str]]:
    """The groups of different spellings that have one value."""
    groups = defaultdict(set)
    for cell, value in pairs:
        groups[value].add(spell(cell))
    return sorted(sorted(group) for group in groups.values() if len(group) > 1)


def _made_one(name: str, group: Collection[str]) -> str:
    first, second, *_ = map(quoted, group)
    return f"{first} and {second} in column {quoted(name)} are read as one value."


def _is_rounded(cell: Cell, value: float) -> bool:
    """Whether a spreadsheet has cut a long id to 15 digits. 1e20 and more mean "no limit"."""
    return 1e15 <= abs(value) < 1e20 and not str(cell).lstrip("+-").isdecimal()


def _may_be_tidied(cell: Cell) -> bool:
    return is_number(cell) if isinstance(cell, str) else isinstance(cell, dt.datetime | dt.time)


def _spelling(cell: Cell) -> str:
    return cell if isinstance(cell, str) else as_text(cell)


def _without_zeros(cell: Cell) -> str:
    return re.sub(r"\.0+$", "", _spelling(cell))
