"""Read the user's table files together, so that they agree on names and types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.pyomo.formats.columns import Address, Seen, choose_kinds, declared_kind
from planloop.problems.pyomo.formats.files import TableSource
from planloop.problems.pyomo.formats.frames import frame_of
from planloop.problems.pyomo.instance import RECORDS
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.header import bare
from planloop.tables.own_columns import Cells, Kind, has_unit, read_cells, typed_rows
from planloop.tables.reader import refuse_totals


@dataclass(frozen=True)
class TablePart:
    """The typed rows of one file, or those of them that belong to one period."""

    source: TableSource
    rows: Rows
    kinds: dict[str, Kind]

    @property
    def frame(self) -> pd.DataFrame:
        return frame_of(self.rows.columns, self.kinds)

    @property
    def places(self) -> list[Place]:
        return [self.rows.place(row) for row in range(len(self.rows))]

    def only(self, chosen: Sequence[int]) -> "TablePart":
        """The part with just these rows."""
        return replace(self, rows=self.rows.take(chosen))


def date_column(rows: Rows) -> str | None:
    """The heading of the column that dates the rows, if there is one."""
    return next((name for name in rows.columns if bare(name) == "date"), None)


class TableReader:
    """Reads the user's own tables, and gives their columns the kinds that were seen before."""

    def __init__(self, settings: PyomoSettings, tables: TableSettings, seen: Seen) -> None:
        self._settings, self._tables, self._seen = settings, tables, seen
        self._headings = {table: list(names) for table, names in seen.columns.items()}
        self._said: set[str] = set()
        self._given: set[str] = set()

    def read(
        self, sources: Sequence[TableSource], dated: bool = False, alone: bool = False
    ) -> list[TablePart]:
        """The typed rows of these files.

        `dated` files may date their rows. A file that is `alone` may have any name.
        """
        faults, files = Faults(), []
        self._given = {bare(source.table) for source in sources}
        for source in sources:
            try:
                files.append(self._cells(source, alone, faults))
            except InputError as error:
                faults.absorb(error)
        kinds = choose_kinds([(s.table, cells) for s, cells in files], self._settings, self._seen)
        parts = [self._typed(source, cells, kinds, dated, faults) for source, cells in files]
        faults.raise_any()
        self._restore_zeros(parts)
        self._warn_of_units(parts)
        return parts

    def _typed(
        self,
        source: TableSource,
        cells: Cells,
        kinds: Mapping[Address, Kind],
        dated: bool,
        faults: Faults,
    ) -> TablePart:
        order = [name for name in self._headings[source.table] if name in cells.rows.columns]
        own = {name: kinds[source.table, name] for name in order}
        remedies = {
            name: f"If it is right, set problem.types.{name} to "
            + ("number or text." if kind == "integer" else "text.")
            for name, kind in own.items()
            if not declared_kind(self._settings, name)
        }
        if dated and source.date is None and (name := date_column(cells.rows)):
            own[name] = "date"
            remedies.pop(name, None)
        if source.table in RECORDS:
            remedies.pop("value", None)
        rows = typed_rows(cells, own, self._tables, faults, remedies)
        refuse_totals(rows, [name for name in own if own[name] in ("number", "integer")], faults)
        return TablePart(source, rows, own)

    def _cells(self, source: TableSource, alone: bool, faults: Faults) -> tuple[TableSource, Cells]:
        table = next((t for t in self._headings if bare(t) == bare(source.table)), source.table)
        table = source.table if source.table in self._headings else table
        wanted = [*self._settings.keys, "value"] if table in RECORDS else []
        expected = self._headings.get(table) or wanted
        cells = read_cells(source.path, self._tables, faults, expected)
        if table in RECORDS:
            cells = self._record(cells.renamed(wanted), table)
        elif table not in self._headings and source.date is None:
            table = self._known_as(source, cells, alone) or table
        headings = self._headings.setdefault(table, [])
        cells = cells.renamed(name for name in headings if name not in cells.rows.columns)
        headings += [name for name in cells.rows.columns if name not in headings]
        return replace(source, table=table), cells

    def _is_a_copy_of(self, name: str, known: str) -> bool:
        """Beside the known table itself, `sales_forecast` is another one."""
        return name.rstrip("0123456789") == known or (known in name and known not in self._given)

    def _known_as(self, source: TableSource, cells: Cells, alone: bool) -> str | None:
        """The known table that a file such as `tomorrow.csv` or `sales (2).csv` stands for."""
        own = set(map(bare, cells.rows.columns)) - {"date"}
        free = alone or date_in_name(source.path) == source.table
        fits = [
            table
            for table, names in self._seen.columns.items()
            if table not in RECORDS and set(map(bare, names)) - {"date"} == own
            if free or self._is_a_copy_of(bare(source.table), bare(table))
        ]
        if len(fits) != 1:
            return None
        say(f"{source.path} has the columns of the table {fits[0]}, and is read as that.")
        return fits[0]

    def _record(self, cells: Cells, table: str) -> Cells:
        """The key columns, a value for every row, and the date if there is one."""
        rows, keys = cells.rows, self._settings.keys
        if not keys:
            raise InputError(
                f"{rows.file}: the table {table} lists decisions by their keys. "
                "Set problem.decision and problem.keys, or rename the file."
            )
        for key in (key for key in keys if key not in rows.columns):
            raise InputError(
                f"{rows.file}: there is no column {quoted(key)} among "
                f"{', '.join(map(quoted, rows.columns))}. Add it, or correct problem.keys."
            )
        columns = {key: rows.columns[key] for key in keys}
        columns["value"] = rows.columns.get("value", [1.0] * len(rows))
        if name := date_column(rows):
            columns[name] = rows.columns[name]
        if "value" not in rows.columns and (spare := rows.columns.keys() - columns.keys()):
            self._say_once(
                rows.file,
                "there is no column 'value', so each row counts as 1. If the values are in "
                f"{' or '.join(map(quoted, sorted(spare)))}, name it in tables.columns.value.",
            )
        return replace(cells, rows=replace(rows, columns=columns))

    def _warn_of_units(self, parts: Sequence[TablePart]) -> None:
        """`500 ml` may be a label or an amount, so it stays text, and the user hears of it."""
        for part in parts:
            for name, values in part.rows.columns.items():
                is_new = (part.source.table, name) not in self._seen.kinds
                texts = set(filter(None, values)) if part.kinds[name] == "text" and is_new else ()
                if texts and all(map(has_unit, texts)) and not declared_kind(self._settings, name):
                    self._say_once(
                        part.rows.file,
                        f"the column {quoted(name)} is text, because its numbers have units. "
                        f"Remove them, or confirm it by setting problem.types.{name} to text.",
                    )

    def _say_once(self, place: Place, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            say(f"{place}: {text}")

    def _restore_zeros(self, parts: Sequence[TablePart]) -> None:
        """A spreadsheet saves 007 as 7, which the other tables and periods can undo."""
        texts = [
            (p.rows.columns, n) for p in parts for n, kind in p.kinds.items() if kind == "text"
        ]
        # Ids as the user means them: those stored, and those of files that kept their zeros.
        meant = {name: set(ids) for name, ids in self._seen.ids.items()}
        for columns, name in texts:
            ids = set(filter(None, columns[name]))
            if any(len(each) > 1 and each.isdigit() and each[0] == "0" for each in ids):
                meant.setdefault(name, set()).update(ids)
        for columns, name in texts:
            matches = match_ids(filter(None, columns[name]), meant.get(name, ()))
            columns[name] = [matches.get(each, each) for each in columns[name]]
