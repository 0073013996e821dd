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
from planloop.core.warnings import collecting, warn
from planloop.problems.pyomo.code import ModelFile
from planloop.problems.pyomo.dat.files import DatFile, read_with_included
from planloop.problems.pyomo.formats.columns import Seen, seen_in
from planloop.problems.pyomo.formats.files import TableSource, history_sources, sources_at
from planloop.problems.pyomo.formats.misread import warn_of_misread
from planloop.problems.pyomo.formats.records import checked_records
from planloop.problems.pyomo.formats.tables import TablePart, TableReader, date_column, stacked
from planloop.problems.pyomo.formats.unread import Unread
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.model import check_dat, traced_empty_cell
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build
from planloop.problems.pyomo.source.files import find_beside, read_source
from planloop.tables.faults import Faults, Place
from planloop.tables.history.day_files import FileDates
from planloop.tables.old_reading import is_mended

Parts: TypeAlias = dict[str, list[TablePart]]
"""A period's tables by name, each in one part for each of its file's sheets."""

_MODEL = "model.py"


def files_beside(path: Path) -> list[str]:
    """What a model's file needs of its folder, by relative path. Another file needs nothing."""
    if path.suffix.lower() != ".py" or path.is_dir():
        return []
    with collecting():  # Its warnings were given when it was read.
        beside = find_beside(path, read_source(path), owns_folder=False)
    return [*beside.modules, *beside.files]


class Inputs:
    """Reads a model's tables, and checks that periods fit its history."""

    def __init__(self, settings: PyomoSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        is_code = path.suffix.lower() == ".py" and not path.is_dir()
        if not is_code and not sources_at(path, dat=True) and not (path / _MODEL).is_file():
            raise InputError(f"{path}: the folder has no table. Name the folder of one period.")
        code = self._code(path, is_code, known)
        sources, dat = self._tables_and_dat([] if is_code else self._sources(path, code))
        if known is not None and not (sources or dat or is_code or (path / _MODEL).is_file()):
            raise InputError(f"{path}: the folder has no table. Name the folder of one period.")
        own = {source.path for source in sources}
        if known is None:
            fixed, shared = self._tables_and_dat(self._fixed_sources(code))
            start = Instance("", "", {}, reading=self._tables).with_dat(_read_dat(shared, ()))
            sources, seen = [*(s for s in fixed if s.path not in own), *sources], Seen()
        else:
            start, seen = known.base, seen_in(known.base, known.history())
        start = start.with_code(code).with_dat(_read_dat(dat, start.all_dat))
        parts = self._reader(seen, code).read(sources, alone=not path.is_dir())
        faults = Faults()
        tables = self._by_table(parts, own, faults)
        faults.raise_any()
        origin = "" if is_code else str(path if path.name else path.resolve())
        instance = _assembled(start, tables, origin)
        check_dat(instance, may_be_base=known is None)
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
        code = known.base.code
        found = history_sources(paths, date, self._tables, code.may_be_abstract, known.labels)
        sources, dat_sources = self._tables_and_dat(found)
        seen = seen_in(known.base, known.history())
        parts = self._reader(seen, code).read(sources, dated=True)
        names = FileDates([source.path for source in found], date, self._tables)
        faults = Faults()
        dat = _dat_by_date(dat_sources, known.base, names, faults)
        days: dict[dt.date, Parts] = defaultdict(dict, {day: {} for day in dat})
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
            raise InputError(f"{found[0].path}: there are no rows below the header. Add them.")
        # A date without rows in a dated table has an empty one, so that `build` finds it.
        for part in parts:
            name = part.source.table
            if _dates_its_rows(part) and name not in (*RECORDS, *known.base.tables):
                for tables in days.values():
                    tables.setdefault(name, [part.only([])])
        newest = next(known.history(), None)
        if newest is not None:
            _require_known_tables({d: parts for d, parts in days.items() if d not in dat}, newest)
        periods = self._checked_periods(known.base, days, dat)
        trials = [Unread(period.instance, self._settings) for period in periods]
        # The first periods of a history say which tables it has.
        usual = seen.columns if newest else _columns_of(periods[-1].instance) | seen.columns
        trials[-1].warn_of_unused(usual)
        warn_of_misread(trials, self._settings, seen)
        if newest is not None:
            _warn_of_missing_tables(periods, newest)
        return periods

    def _checked_periods(
        self, base: Instance, days: Mapping[dt.date, Parts], dat: Mapping[dt.date, list[DatFile]]
    ) -> list[Period[Instance]]:
        """The periods, once `build` has taken each. The last also stands for the fixed tables."""
        faults, last = Faults(), max(days)
        instances = {
            day: _assembled(base.with_dat(dat.get(day, ())), days[day], f"the period {day}")
            for day in sorted(days)
        }
        for day, instance in instances.items():
            check_dat(instance, may_be_base=False)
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

    def _sources(self, path: Path, code: ModelFile) -> list[TableSource]:
        """One period's, without the files that the code opens itself and that hold no table."""
        sources = sources_at(path, dat=code.may_be_abstract)
        if path != Path(code.name).parent:
            return sources
        return [s for s in sources if not code.opens(s.path.name) or self._is_table(s, code)]

    def _is_table(self, source: TableSource, code: ModelFile) -> bool:
        if source.is_dat:
            return False
        try:
            with collecting():
                return code.quotes(source.table) or bool(self._reader(Seen(), code).read([source]))
        except InputError:
            return False

    def _tables_and_dat(
        self, sources: Sequence[TableSource]
    ) -> tuple[list[TableSource], list[TableSource]]:
        unused = [name for name in self._tables.unused if name]
        dat = [s for s in sources if s.is_dat and not any(map(s.path.match, unused))]
        return [source for source in sources if not source.is_dat], dat

    def _fixed_sources(self, code: ModelFile) -> list[TableSource]:
        path = self._settings.tables
        sources = [] if path is None else sources_at(path, dat=code.may_be_abstract)
        if path is not None and not sources:
            raise InputError(f"problem.tables: {path} has no table. Add .csv or .xlsx files.")
        return [source for source in sources if source.table not in RECORDS]

    def _code(self, path: Path, is_code: bool, known: Known[Instance] | None) -> ModelFile:
        beside = (path if path.is_dir() else path.parent) / _MODEL
        if (named := self._settings.model or (path if is_code else None)) is not None:
            is_read = known is not None and not is_code and known.base.model_name == str(named)
            return known.base.code if known and is_read else ModelFile.read(named)
        if known is not None:
            return known.base.code
        if not beside.is_file():
            raise InputError(
                f"{path}: there is no {_MODEL} with these tables. Name the file that defines "
                "`build`: with --base in a new pipeline, or else with --set problem.model=FILE."
            )
        return ModelFile.read(beside, owns_folder=path.is_dir())

    def _with_checked_records(self, instance: Instance, tables: Parts, faults: Faults) -> Instance:
        places = {n: [at for part in tables[n] for at in part.places] for n in instance.records}
        return checked_records(instance, places, self._settings, faults)


def _assembled(base: Instance, tables: Parts, origin: str) -> Instance:
    frames, provenance = {}, {}
    for name, parts in tables.items():
        frames[name], provenance[name] = stacked(parts)
    return replace(base.with_tables(frames, provenance), origin=origin)


def _read_dat(sources: Sequence[TableSource], shared: Sequence[DatFile]) -> list[DatFile]:
    """One period's files, with those that they include."""
    files: dict[str, DatFile] = {}
    for source in sources:
        others = [each.path for each in sources]
        for file in read_with_included(source.path, source.table, shared, others):
            if (first := files.setdefault(file.name, file)).text != file.text:
                raise InputError(f"{file.place}: the period has {first.place} too. Keep one.")
    return list(files.values())


def _dat_by_date(
    sources: Sequence[TableSource], base: Instance, names: FileDates, faults: Faults
) -> dict[dt.date, list[DatFile]]:
    days: dict[dt.date, list[TableSource]] = defaultdict(list)
    undated = {}
    for source in sources:
        try:
            days[source.date or names.of(source.path)].append(source)
        except InputError as error:
            undated[str(source.path)] = f"{error} A file for all periods belongs in the base."
    files = {}
    for day, own in days.items():
        try:
            files[day] = _read_dat(own, base.all_dat)
        except InputError as error:
            faults.absorb(error)
    included = {file.place for each in files.values() for file in each}
    for path in sorted(undated.keys() - included):
        faults.absorb(InputError(undated[path]))
    return files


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
    if newest.dat and (lacking := [period.date for period in periods if not period.instance.dat]):
        warn(
            f"the period {lacking[0]}",
            "it has no .dat file, although the history has them. If the model needs one, ingest "
            "it with the tables, and --replace.",
        )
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
