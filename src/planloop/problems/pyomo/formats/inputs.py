"""Read a base, one period or a history, from folders and from dated tables."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TypeAlias

from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.pyomo.code import ModelFile
from planloop.problems.pyomo.formats.columns import Seen, seen_in
from planloop.problems.pyomo.formats.files import TableSource, history_sources, sources_at
from planloop.problems.pyomo.formats.misread import warn_of_misread
from planloop.problems.pyomo.formats.records import checked_records
from planloop.problems.pyomo.formats.tables import TablePart, TableReader, date_column, stacked
from planloop.problems.pyomo.formats.unread import Unread
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.model import traced_empty_cell
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build
from planloop.tables.faults import Faults, Place
from planloop.tables.history.day_files import FileDates
from planloop.tables.old_reading import is_mended

Parts: TypeAlias = dict[str, list[TablePart]]
"""A period's tables by name, each in one part for each of its file's sheets."""

_MODEL = "model.py"


class Inputs:
    """Reads a model's tables, and checks that periods fit its history."""

    def __init__(self, settings: PyomoSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        is_code = path.suffix.lower() == ".py" and not path.is_dir()
        sources = [] if is_code else sources_at(path)
        if not sources and not is_code and not (path / _MODEL).is_file():
            raise InputError(f"{path}: the folder has no table. Name the folder of one period.")
        code = self._code(path, is_code, known)
        own = {source.path for source in sources}
        if known is None:
            start, seen = Instance(code.text, code.name, {}, reading=self._tables), Seen()
            sources = [*(s for s in self._fixed_sources() if s.path not in own), *sources]
        else:
            start = replace(known.base, model_text=code.text, model_name=code.name)
            seen = seen_in(known.base, known.history())
        parts = self._reader(seen, code).read(sources, alone=not path.is_dir())
        faults = Faults()
        tables = self._by_table(parts, own, faults)
        faults.raise_any()
        origin = "" if is_code else str(path if path.name else path.resolve())
        instance = _assembled(start, tables, origin)
        unread = Unread(instance, self._settings)
        unread.settle_faults(tables, known is None, faults)
        unread.settle_faults(instance.tables.keys() - tables, True, faults)
        faults.raise_any()
        unread.warn_of_unused(_columns_of(instance) if known is None else seen.columns)
        warn_of_misread([unread], self._settings, seen)
        instance = self._with_checked_records(instance, tables, faults)
        faults.raise_any()
        return instance

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        sources = history_sources(paths, date, self._tables)
        seen = seen_in(known.base, known.history())
        parts = self._reader(seen, known.base.code).read(sources, dated=True)
        names = FileDates([source.path for source in sources], date, self._tables)
        faults = Faults()
        days: dict[dt.date, Parts] = defaultdict(dict)
        for part in parts:
            for day, piece in _by_date(part, names, date, faults):
                table = part.source.table
                days[day].setdefault(table, []).append(piece)
                first = days[day][table][0]
                if first is not piece and (first.source != part.source or part.source.sheet_date):
                    fault = f"{first.rows.file} has the table {table} for {day} too."
                    faults.add(piece.rows.file, f"{fault} Keep one of the two.")
        faults.raise_any()
        if not days:
            raise InputError(f"{sources[0].path}: there are no rows below the header. Add them.")
        # A date without rows in a dated table has an empty one, so that `build` finds it.
        for part in parts:
            name = part.source.table
            if _dates_its_rows(part) and name not in (*RECORDS, *known.base.tables):
                for tables in days.values():
                    tables.setdefault(name, [part.only([])])
        newest = next(known.history(), None)
        if newest is not None:
            _require_known_tables(days, newest)
        periods = self._checked_periods(known.base, days)
        trials = [Unread(period.instance, self._settings) for period in periods]
        # The first periods of a history say which tables it has.
        usual = seen.columns if newest else _columns_of(periods[-1].instance) | seen.columns
        trials[-1].warn_of_unused(usual)
        warn_of_misread(trials, self._settings, seen)
        if newest is not None:
            _warn_of_missing_tables(periods, newest)
        return periods

    def _checked_periods(
        self, base: Instance, days: Mapping[dt.date, Parts]
    ) -> list[Period[Instance]]:
        """The periods, once `build` has taken each. The last also stands for the fixed tables."""
        faults, last = Faults(), max(days)
        instances = {day: _assembled(base, days[day], f"the period {day}") for day in sorted(days)}
        for day, instance in instances.items():
            unread = Unread(instance, self._settings)
            unread.settle_faults(days[day], False, faults)
            if day == last:
                unread.settle_faults(instance.tables.keys() - days[day], True, faults)
        faults.raise_any()
        for day, instance in instances.items():
            instances[day] = self._with_checked_records(instance, days[day], faults)
        faults.raise_any()
        for instance in (each for each in instances.values() if not each.needs_predictor):
            # One with records has been built, to check them.
            if not instance.records:
                build(instance, self._settings)
            fault = traced_empty_cell(instance)
            if fault and is_mended(self._tables, "", fault):
                raise InputError(fault)
        return [Period(day, instance) for day, instance in instances.items()]

    def _by_table(self, parts: Sequence[TablePart], own: set[Path], faults: Faults) -> Parts:
        """A table in one of the period's `own` files replaces a fixed one, which comes before."""
        tables: Parts = {}
        for source, sheets in groupby(parts, key=lambda part: part.source):
            for first in tables.get(source.table, [])[:1]:
                fault = f"{first.source.path.name} is the table {source.table} too."
                if first.source.path in own and is_mended(self._tables, source.path, fault):
                    faults.add(Place(str(source.path)), f"{fault} Keep one.")
            tables[source.table] = list(sheets)
        return tables

    def _reader(self, seen: Seen, code: ModelFile) -> TableReader:
        return TableReader(self._settings, self._tables, seen, code)

    def _fixed_sources(self) -> list[TableSource]:
        path = self._settings.tables
        sources = [] if path is None else sources_at(path)
        if path is not None and not sources:
            raise InputError(f"problem.tables: {path} has no table. Add .csv or .xlsx files.")
        return [source for source in sources if source.table not in RECORDS]

    def _code(self, path: Path, is_code: bool, known: Known[Instance] | None) -> ModelFile:
        beside = (path if path.is_dir() else path.parent) / _MODEL
        if self._settings.model is not None or is_code:
            return ModelFile.read(self._settings.model or path)
        if known is not None:
            return known.base.code
        if not beside.is_file():
            raise InputError(
                f"{path}: there is no {_MODEL} with these tables. Name the file that defines "
                "`build`: with --base in a new pipeline, or else with --set problem.model=FILE."
            )
        return ModelFile.read(beside)

    def _with_checked_records(self, instance: Instance, tables: Parts, faults: Faults) -> Instance:
        places = {n: [at for part in tables[n] for at in part.places] for n in instance.records}
        return checked_records(instance, places, self._settings, faults)


def _assembled(base: Instance, tables: Parts, origin: str) -> Instance:
    frames, provenance = {}, {}
    for name, parts in tables.items():
        frames[name], provenance[name] = stacked(parts)
    return replace(base.with_tables(frames, provenance), origin=origin)


def _columns_of(instance: Instance) -> dict[str, list[str]]:
    return {name: list(frame) for name, frame in instance.tables.items()}


def _require_known_tables(days: Mapping[dt.date, Parts], newest: Instance) -> None:
    """A stray file with a date in its name must not become a period."""
    for day, parts in days.items():
        if parts.keys().isdisjoint([*newest.tables, *RECORDS]):
            raise InputError(
                f"{next(iter(parts.values()))[0].source.path}: the period {day} has none of the "
                f"history's tables ({', '.join(newest.tables)}). Name each file after its table."
            )


def _warn_of_missing_tables(periods: Sequence[Period[Instance]], newest: Instance) -> None:
    for name in newest.tables:
        if lacking := [period.date for period in periods if name not in period.instance.tables]:
            warn(
                f"the period {lacking[0]}",
                f"it lacks the table {name}, which the history has. If `build` needs it, ingest "
                "it under that name with the other tables, and --replace.",
            )


def _dates_its_rows(part: TablePart) -> bool:
    return part.source.date is None and date_column(part.rows) is not None


def _by_date(
    part: TablePart, names: FileDates, given: dt.date | None, faults: Faults
) -> Iterator[tuple[dt.date, TablePart]]:
    if not _dates_its_rows(part):
        try:
            yield part.source.date or names.of(part.source.path, part.source.sheet_date), part
        except InputError as error:
            fixed = "A table for all periods belongs in problem.tables."
            faults.absorb(InputError(f"{error} {fixed}"))
        return
    chosen: dict[str, list[int]] = defaultdict(list)
    for row, day in enumerate(part.rows.columns[date_column(part.rows) or ""]):
        if day is None:
            faults.add(part.rows.place(row), "the date is missing. Fill it in, or remove the row.")
        elif given is not None and not day.startswith(str(given)):
            fault = f"the rows have other dates than the given {given}. Leave out --date."
            faults.add_once(part.rows.place(row), fault)
        else:
            chosen[day.partition(" ")[0]].append(row)
    for day, rows in chosen.items():
        yield dt.date.fromisoformat(day), part.only(rows)
