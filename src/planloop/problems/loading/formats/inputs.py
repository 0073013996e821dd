"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.day_rows import parse_day
from planloop.optimisation.routing.io.distance_table import given_distances
from planloop.optimisation.routing.io.order_table import respell
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.loading.formats.benchmark_files import read_benchmark
from planloop.problems.loading.formats.columns import HISTORY, ITEMS, ORDERS
from planloop.problems.loading.formats.keys import check_keys
from planloop.problems.loading.formats.order_tables import days_on_base, whole_instance
from planloop.problems.loading.formats.sheets import Part, read_parts, tables_among
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.cells.units import StatedUnit, warn_of_mixed_units, warn_of_tonnes
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.files.text import is_junk
from planloop.tables.header import words_of
from planloop.tables.history.day_files import TABLE_SUFFIXES, date_in_folder, warn_of_file
from planloop.tables.history.reader import HistoryReader
from planloop.tables.reader import check_rows

_STEMS = ("customers", "items")


class Inputs:
    """Reads days from benchmark files, and from tables of customers and items."""

    def __init__(self, settings: LoadingSettings, tables: TableSettings) -> None:
        unlimited = {} if settings.weight_limit else {"capacity": math.inf}
        self._settings, self._tables = settings.model_copy(update=unlimited), tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        if not path.is_dir() and (whole := self._benchmark(path, known)):
            return whole
        faults = Faults()
        found = self._one_day(path, None if known else self._settings.items, faults)
        parts = [part.rows for part in found]
        for rows in parts:
            check_rows(rows, ORDERS, faults)
            if known:
                respell(rows, known.base.sites, faults)
        if known is None:
            return self._whole(found, path.stem, faults)
        _warn_of_units([unit for part in found for unit in part.units], known.base)
        day = days_on_base(parts, known, self._settings, faults)[None]
        if not day.sites.customers:
            raise InputError(f"{path}: no customer has a row, so there is nothing to plan.")
        return day

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        history = HistoryReader(paths, date, self._tables, spelling=_spelt_date)
        stated: list[StatedUnit] = []

        def read(path: Path) -> Instance | list[Rows]:
            if whole := self._benchmark(path, known):
                return whole
            own = [
                part
                for sheets in tables_among(read_sheets(path, self._tables), self._tables)
                for part in read_parts(
                    sheets, HISTORY, self._tables, partial(history.sheets_of, path)
                )
            ]
            for part in own:
                respell(part.rows, known.base.sites, history.faults)
            stated.extend(unit for part in own for unit in part.units)
            return [part.rows for part in own]

        days: dict[dt.date, Instance]
        days, parts = history.gather(read, "orders")
        _warn_of_units(stated, known.base)
        history.validate(parts, HISTORY)
        written = [days[day] for day in sorted(days, reverse=True)]
        built = days_on_base(parts, known, self._settings, history.faults, written) if parts else {}
        visited = {date: day for date, day in (built | days).items() if day.sites.customers}
        return history.periods(visited, "no customer has a row on any date. Add their orders.")

    @cached_property
    def _distances(self) -> Tabulated | None:
        return given_distances(self._settings, self._tables)

    def _benchmark(self, path: Path, known: Known[Instance] | None) -> Instance | None:
        # A day has its own depot and items, and distances in other ids say nothing about it.
        settings = self._settings.model_copy(update={"depot": None, "items": None} if known else {})
        table = self._distances if known is None or known.base.sites.numbered else None
        return read_benchmark(path, settings, self._tables, table)

    def _whole(self, found: Sequence[Part], name: str, faults: Faults) -> Instance:
        stated = tuple(unit for part in found for unit in part.units)
        warn_of_mixed_units(stated)
        parts = [part.rows for part in found]
        instance = whole_instance(parts, name, self._settings, self._distances, faults)
        check_keys(found, self._settings, self._tables, faults)
        faults.raise_any()
        return replace(instance, stated=stated)

    def _one_day(self, path: Path, items: Path | None, faults: Faults) -> list[Part]:
        """The tables of a file or a folder, and then the one that `problem.items` names."""
        tables, files = self._tables, self._tables_in(path) if path.is_dir() else [path]
        sources = [
            (file, ORDERS, sheets)
            for file in files
            for sheets in tables_among(read_sheets(file, tables), tables)
        ]
        if items is not None and not any(map(items.samefile, files)):
            sources.append((items, ITEMS, read_sheets(items, tables)))

        def parse(file: Path, table: Table, sheets: Sequence[Sheet]) -> list[Rows]:
            return [parse_day(file, tables, faults, table, sheets)]

        return [
            part
            for file, table, sheets in sources
            for part in read_parts(sheets, table, tables, partial(parse, file))
        ]

    def _tables_in(self, folder: Path) -> list[Path]:
        """A folder's customers and items. Any other table but a plan gets a warning."""
        inside = [f for f in sorted(folder.iterdir()) if f.suffix.lower() in TABLE_SUFFIXES]
        files = [file for stem in _STEMS for file in inside if file.stem.casefold() == stem]
        if not files:
            raise InputError(f"{folder}: the folder has no customers.csv or items.csv. Add them.")
        named = filter(None, (*files, self._settings.items, self._settings.distances))
        read = {file.name for file in named}
        for file in inside:
            if not (file.name in read or is_junk(file.name) or "plan" in words_of(file.stem)):
                cause = "is named neither customers nor items, nor by a key"
                warn_of_file(file, cause, self._tables)
        return files


def _warn_of_units(stated: Sequence[StatedUnit], base: Instance) -> None:
    warn_of_mixed_units([*base.stated, *stated])
    warn_of_tonnes(stated, base.sites.capacity)


def _spelt_date(path: Path) -> str | None:
    """In a folder that is one instance, the folder's date comes before the file's."""
    is_part = path.stem.casefold() in _STEMS
    return (is_part and date_in_folder(path.absolute().parent)) or date_in_name(path)
