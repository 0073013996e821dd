"""Read the user's table files together, so that they agree on names and types."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.pyomo.code import ModelFile
from planloop.problems.pyomo.formats.columns import Address, Seen, choose_kinds, declared_kind
from planloop.problems.pyomo.formats.distinct import Distinctions
from planloop.problems.pyomo.formats.files import TableSource
from planloop.problems.pyomo.formats.frames import frame_of
from planloop.problems.pyomo.formats.sheets import require_parts
from planloop.problems.pyomo.instance import RECORDS, Provenance
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.cells.ids import match_ids
from planloop.tables.declaration import Cell, Rows
from planloop.tables.faults import Faults, Place, quoted
from planloop.tables.files.sheets import read_sheets
from planloop.tables.header import bare, is_listed
from planloop.tables.history.day_files import date_in_sheet
from planloop.tables.own_columns import (
    Cells,
    ColumnFaults,
    Kind,
    has_unit,
    read_sheet_cells,
    typed_rows,
)
from planloop.tables.own_header import SeveralTablesError
from planloop.tables.reader import refuse_totals


@dataclass(frozen=True)
class TablePart:
    """The typed rows of one file or sheet, or those of them that belong to one period."""

    source: TableSource
    rows: Rows
    kinds: dict[str, Kind]
    faults: ColumnFaults
    """They refuse a period only if their column is read."""

    @property
    def places(self) -> list[Place]:
        return [self.rows.place(row) for row in range(len(self.rows))]

    def only(self, chosen: Sequence[int]) -> "TablePart":
        """The part with just these rows."""
        rows = self.rows.take(chosen)
        faulty = {name for name, _ in rows.unread}
        return replace(
            self, rows=rows, faults={n: f for n, f in self.faults.items() if n in faulty}
        )


def stacked(parts: Sequence[TablePart]) -> tuple[pd.DataFrame, Provenance]:
    """The table that these sheets of a file make together."""
    kinds = {name: kind for part in parts for name, kind in part.kinds.items()}
    columns = {name: [cell for part in parts for cell in part.rows.get(name)] for name in kinds}
    frame = frame_of(columns, kinds)
    empty = frame.index[frame.isna().any(axis="columns")]
    places = [place for part in parts for place in part.places] if len(empty) else []
    faults: ColumnFaults = {}
    for name, found in (each for part in parts for each in part.faults.items()):
        faults.setdefault(name, []).extend(found)
    file = parts[0].rows.file if parts[0].source.sheet else Place(str(parts[0].source.path))
    return frame, Provenance(file, {row: places[row] for row in empty}, faults)


def date_column(rows: Rows) -> str | None:
    """The heading of the column that dates the rows, if there is one."""
    return next((name for name in rows.columns if bare(name) == "date"), None)


class TableReader:
    """Reads the user's own tables, and gives their columns the kinds that were seen before."""

    def __init__(
        self, settings: PyomoSettings, tables: TableSettings, seen: Seen, code: ModelFile
    ) -> None:
        self._settings, self._tables, self._seen, self._code = settings, tables, seen, code
        self._headings = {table: list(names) for table, names in seen.columns.items()}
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
                files += self._tables_in(source, dated, alone, faults)
            except InputError as error:
                faults.absorb(error)
        parts = self._typed_together(files, dated)
        for part in parts:
            amounts = [name for name, kind in part.kinds.items() if kind in ("number", "integer")]
            refuse_totals(part.rows, amounts, faults)
            dating = date_column(part.rows) if dated and part.source.date is None else None
            for name in [n for n in part.faults if n == dating or part.source.table in RECORDS]:
                for place, text in part.faults.pop(name):
                    faults.add(place, text)
        faults.raise_any()
        self._restore_zeros(parts)
        self._warn_of_units(parts)
        return parts

    def _typed_together(
        self, files: Sequence[tuple[TableSource, Cells]], dated: bool
    ) -> list[TablePart]:
        """Typed once, and again where that has made distinct cells equal."""
        context = self._settings, self._tables, self._seen
        kinds = choose_kinds([(source.table, cells) for source, cells in files], *context)

        def typed(verbatim: Mapping[str, Collection[Cell]]) -> list[TablePart]:
            return [self._typed(*file, kinds, verbatim, dated) for file in files]

        def distinctions() -> Distinctions:
            pairs = zip(files, parts, strict=True)
            return Distinctions(
                [(s.table, c.rows, p.rows, p.kinds) for (s, c), p in pairs], *context
            )

        parts = typed({})
        if changed := distinctions().kinds():
            kinds |= changed
            parts = typed({})
        return typed(verbatim) if (verbatim := distinctions().verbatim()) else parts

    def _typed(
        self,
        source: TableSource,
        cells: Cells,
        kinds: Mapping[Address, Kind],
        verbatim: Mapping[str, Collection[Cell]],
        dated: bool,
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
            own[name] = "datetime" if own[name] == "datetime" else "date"
            remedies.pop(name, None)
        if source.table in RECORDS:
            remedies.pop("value", None)
        rows, faults = typed_rows(cells, own, self._tables, remedies, verbatim)
        return TablePart(source, rows, own, faults)

    def _tables_in(
        self, source: TableSource, dated: bool, alone: bool, faults: Faults
    ) -> list[tuple[TableSource, Cells]]:
        """The file as one table, or else each of its sheets as a table of that name."""
        if not (names := self._sheets_asked_for(source)):
            try:
                return self._sheets(source, dated, alone, faults)
            except SeveralTablesError as error:
                # Read apart, the sheets would never reach a model that asks for the file.
                if self._code.quotes(source.table) or source.table in RECORDS:
                    raise
                names = [name for name in error.names if not is_listed(name, self._tables.unused)]
        self._given |= set(map(bare, names))
        sources = map(source.of_sheet, names)
        return [sheet for each in sources for sheet in self._sheets(each, dated, False, faults)]

    def _sheets_asked_for(self, source: TableSource) -> list[str]:
        """Sheets that the model names are tables of their own, even if they share a header."""
        if self._code.quotes(source.table) or source.table in (*self._headings, *RECORDS):
            return []
        names = [sheet.name for sheet in read_sheets(source.path, self._tables) if sheet.name]
        asked = [name for name in names if self._code.quotes(name)]
        return asked + [name for name in names if name.lower() in RECORDS] if asked[1:] else []

    def _sheets(
        self, source: TableSource, dated: bool, alone: bool, faults: Faults
    ) -> list[tuple[TableSource, Cells]]:
        """The cells of each sheet of the file's table, under the names that were seen before."""
        table = next((t for t in self._headings if bare(t) == bare(source.table)), source.table)
        table = source.table if source.table in self._headings else table
        wanted = [*self._settings.keys, "value"] if table in RECORDS else []
        expected = self._headings.get(table) or wanted
        sheets = read_sheet_cells(source.path, self._tables, faults, expected, source.sheet)
        if table in RECORDS:
            sheets = [self._record(cells.renamed(wanted), table) for cells in sheets]
        elif table not in self._headings and source.date is None:
            table = self._known_as(source, sheets[0], alone) or table
        headings, source = self._headings.setdefault(table, []), replace(source, table=table)
        for at, cells in enumerate(sheets):
            sheets[at] = cells.renamed(headings)
            headings += [name for name in sheets[at].rows.columns if name not in headings]
        if sheets[1:]:
            days = [date_in_sheet(cells.sheet) for cells in sheets]
            if dated and source.date is None and all(days) and not date_column(sheets[0].rows):
                return [
                    (replace(source, sheet_date=d), c) for d, c in zip(days, sheets, strict=True)
                ]
            require_parts(source.path, sheets, self._settings)
            say(f"{source.path}: {len(sheets)} sheets with the same header are read as one table.")
        return [(source, cells) for cells in sheets]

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
        spare = [
            quoted(name)
            for name, column in rows.columns.items()
            if name not in columns and any(column) and not is_listed(name, self._tables.unused)
        ]
        if spare and "value" not in rows.columns:
            warn(
                rows.file,
                "there is no column 'value', so each row counts as 1. If the values are in "
                f"{' or '.join(spare)}, name it in tables.columns.value. Otherwise, list it in "
                "tables.unused.",
            )
        elif spare:
            fault = f"only the keys and the value of {table} are kept, and not {', '.join(spare)}."
            warn(rows.file, f"{fault} If that is right, list each in tables.unused.")
        return replace(cells, rows=replace(rows, columns=columns))

    def _warn_of_units(self, parts: Sequence[TablePart]) -> None:
        """`500 ml` may be a label or an amount, so it stays text, and the user hears of it."""
        for part in parts:
            for name, values in part.rows.columns.items():
                is_new = (part.source.table, name) not in self._seen.kinds
                texts = set(filter(None, values)) if part.kinds[name] == "text" and is_new else ()
                is_known = declared_kind(self._settings, name) or is_listed(
                    name, self._tables.unused
                )
                if texts and all(map(has_unit, texts)) and not is_known:
                    warn(
                        part.rows.file,
                        f"the column {quoted(name)} is text, because its numbers have units. "
                        f"Remove them, or confirm it by setting problem.types.{name} to text.",
                    )

    def _restore_zeros(self, parts: Sequence[TablePart]) -> None:
        """A spreadsheet saves 007 as 7, which the other tables and periods can undo."""
        texts = [(p.rows, name) for p in parts for name, kind in p.kinds.items() if kind == "text"]
        # Ids as the user means them: those stored, and those of files that kept their zeros.
        meant = {name: set(ids) for name, ids in self._seen.ids.items()}
        for rows, name in texts:
            ids = set(filter(None, rows.columns[name]))
            if any(len(each) > 1 and each.isdigit() and each[0] == "0" for each in ids):
                meant.setdefault(name, set()).update(ids)
        for rows, name in texts:
            matches = match_ids(filter(None, rows.columns[name]), meant.get(name, ()))
            rows.columns[name] = [matches.get(each, each) for each in rows.columns[name]]
            for short, full in sorted(pair for pair in matches.items() if pair[0] != pair[1])[:1]:
                warn(
                    rows.file,
                    f"the {name} {quoted(short)} is read as {quoted(full)}, which another table "
                    "or period has. Save the column as text with its zeros, or rename one id.",
                )
