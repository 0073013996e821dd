"""A base class for new problems whose periods and plans are tables.

docs/guides/add_a_problem.md builds a plug-in on it.
"""

import datetime as dt
import hashlib
import html
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, cast

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.problem import Demo, Known, Period
from planloop.core.settings import Settings, TableSettings
from planloop.core.solving import Json, Plan
from planloop.core.warnings import warn
from planloop.problems.configured import Configured, SettingsT
from planloop.tables.cells.known_ids import respell_entries
from planloop.tables.declaration import Table
from planloop.tables.faults import Faults, Place
from planloop.tables.header import check_column_names
from planloop.tables.history.declared import Tables, read_day, read_days, with_date
from planloop.tables.plan_files import read_plan_rows
from planloop.tables.stored import columns_json, stored_table


@dataclass(frozen=True, eq=False)
class TableInstance:
    """One period's tables. Subclass it to keep what `build` derives from them."""

    tables: Tables


InstanceT = TypeVar("InstanceT", bound=TableInstance)


class TableProblem(Configured[SettingsT], Generic[SettingsT, InstanceT]):
    """A problem that is read, stored, hashed and drawn by its declared tables.

    A subclass sets `input_tables` and `plan_table`, and writes `solve` and `check`.
    """

    settings_type: ClassVar[type[Settings]] = Settings
    simulation_type: ClassVar[type[Settings]] = Settings
    input_tables: ClassVar[Sequence[Table]]
    """Every period brings the first. The base's stand in for the others. None declares `date`."""
    plan_table: ClassVar[Table]
    """A plan is `{"rows": [...]}`, with a dictionary for each row of this table."""

    def __init__(
        self, settings: SettingsT | None = None, tables: TableSettings | None = None
    ) -> None:
        super().__init__(settings, tables)
        check_column_names(self.tables, [*map(with_date, self.input_tables), self.plan_table])

    def build(self, tables: Tables, faults: Faults) -> InstanceT:
        """The instance of one period's valid tables. Add to `faults` what they must not say."""
        return cast(InstanceT, TableInstance(tables))

    def read_instance(self, path: Path, known: Known[InstanceT] | None = None) -> InstanceT:
        own = read_day(path, self.input_tables, self.tables)
        return self._instance(own, self._shared(known.base) if known else {}, Place(str(path)))

    def read_periods(
        self, paths: Sequence[Path], known: Known[InstanceT], date: dt.date | None = None
    ) -> list[Period[InstanceT]]:
        days, history = read_days(paths, date, self.input_tables, self.tables)
        instances, given = {}, {name for own in days.values() for name in own}
        for day, own in days.items():
            stored = known.stored(day) if len(own) < len(self.input_tables) else None
            others = stored.tables if stored else self._shared(known.base)
            with history.reading(day, "rows"):
                instances[day] = self._instance(own, others, next(iter(own.values())).place(0))
        periods = history.periods(instances, "there are no rows on any date. Add them.")
        for name in sorted(given):
            if lacking := sorted(day for day, own in days.items() if name not in own):
                fault = f"no {name} came for {some_of(lacking)}, so the stored or the base's are"
                warn(history.files[0], f"{fault} used. If they differ, ingest them too.")
        return periods

    def store_period(self, instance: InstanceT, base: InstanceT, folder: Path) -> None:
        for name, rows in instance.tables.items():
            (folder / f"{name}.json").write_bytes(columns_json(rows.columns))

    def load_period(self, folder: Path, base: InstanceT) -> InstanceT:
        tables = {t.name: stored_table(folder / f"{t.name}.json", t) for t in self.input_tables}
        return self._instance(tables, {}, Place(str(folder)))

    def fingerprint(self, instance: InstanceT) -> str:
        """A hash of the tables and of the `problem.*` keys, with each named file by its content."""
        settings = {key: [_contents(v) if isinstance(v, Path) else v] for key, v in self.settings}
        parts = [settings, *(instance.tables[table.name].columns for table in self.input_tables)]
        return hashlib.sha256(b"".join(map(columns_json, parts))).hexdigest()

    def read_plan(self, path: Path, instance: InstanceT) -> Plan:
        """The plan, with each id spelt as in the input columns of the same name."""
        rows = read_plan_rows(path, self.plan_table, self.tables)
        for name in (column.name for column in self.plan_table.columns if column.kind == "id"):
            ids = {cell for table in instance.tables.values() for cell in table.get(name)}
            respell_entries(rows, name, {cell for cell in ids if isinstance(cell, str)})
        return {"rows": rows}

    def plan_rows(self, instance: InstanceT, plan: Plan) -> list[Json]:
        names = [column.name for column in self.plan_table.columns]
        # An empty row gives a plan without rows its header.
        return [{name: row.get(name) for name in names} for row in plan["rows"] or [{}]]

    def plan_change(self, before: Plan, after: Plan) -> float:
        old, new = ({frozenset(row.items()) for row in plan["rows"]} for plan in (before, after))
        return len(new - old) / len(new) if new else 0.0

    def draw(self, instance: InstanceT, plan: Plan) -> str:
        rows = self.plan_rows(instance, plan)
        lines = [_html_row("th", rows[0]), *(_html_row("td", row.values()) for row in rows)]
        return f"<table>{''.join(lines)}</table>"

    def warm_up(self, exact: bool) -> None:
        """By default there is nothing to import or compile."""

    def simulate(
        self, base: InstanceT, dates: Iterable[dt.date], settings: Any, seed: int
    ) -> Iterator[Period[InstanceT]]:
        raise InputError("this problem makes no synthetic periods. Ingest a history.")

    def write_demo(self, folder: Path) -> Demo:
        raise InputError("this problem has no demo. Make a pipeline with `planloop new`.")

    def _shared(self, base: InstanceT) -> Tables:
        return {table.name: base.tables[table.name] for table in self.input_tables[1:]}

    def _instance(self, own: Tables, others: Tables, place: Place) -> InstanceT:
        tables, faults = others | own, Faults()
        for table in self.input_tables:
            if table.name not in tables:
                columns = ", ".join(column.name for column in table.columns if column.required)
                faults.add(place, f"this period has no {table.name}. Add a table with: {columns}.")
        faults.raise_any()
        instance = self.build(tables, faults)
        faults.raise_any()
        return instance


def _contents(path: Path) -> list[str]:
    files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
    return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]


def _html_row(tag: str, cells: Iterable[object]) -> str:
    texts = ("" if cell is None else html.escape(str(cell)) for cell in cells)
    return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"
