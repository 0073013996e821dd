"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
import math
from collections.abc import Sequence
from functools import cached_property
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
from planloop.problems.loading.formats.order_tables import (
    days_on_base,
    tables_among,
    whole_instance,
)
from planloop.problems.loading.instance import Instance
from planloop.problems.loading.settings import LoadingSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import read_sheets
from planloop.tables.history.day_files import TABLE_SUFFIXES, date_in_folder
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
        parts = self._one_day(path, None if known else self._settings.items, faults)
        for rows in parts:
            check_rows(rows, ORDERS, faults)
            if known:
                respell(rows, known.base.sites, faults)
        if known is None:
            return whole_instance(parts, path.stem, self._settings, self._distances, faults)
        day = days_on_base(parts, known, self._settings, faults)[None]
        if not day.sites.customers:
            raise InputError(f"{path}: no customer has a row, so there is nothing to plan.")
        return day

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        history = HistoryReader(paths, date, self._tables, spelling=_spelt_date)

        def read(path: Path) -> Instance | list[Rows]:
            if whole := self._benchmark(path, known):
                return whole
            groups = tables_among(read_sheets(path, self._tables), self._tables)
            tables = [history.rows(path, HISTORY, sheets) for sheets in groups]
            for rows in tables:
                respell(rows, known.base.sites, history.faults)
            return tables

        days: dict[dt.date, Instance]
        days, parts = history.gather(read, "orders")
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

    def _one_day(self, path: Path, items: Path | None, faults: Faults) -> list[Rows]:
        """The tables of a file or a folder, and then the one that `problem.items` names."""
        files = _tables_in(path) if path.is_dir() else [path]
        parts = [
            parse_day(file, self._tables, faults, ORDERS, sheets)
            for file in files
            for sheets in tables_among(read_sheets(file, self._tables), self._tables)
        ]
        if items is not None and not any(map(items.samefile, files)):
            parts.append(parse_day(items, self._tables, faults, ITEMS))
        return parts


def _tables_in(folder: Path) -> list[Path]:
    inside = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in TABLE_SUFFIXES]
    files = [file for stem in _STEMS for file in inside if file.stem.casefold() == stem]
    if not files:
        raise InputError(f"{folder}: the folder has no customers.csv or items.csv. Add them.")
    return files


def _spelt_date(path: Path) -> str | None:
    """In a folder that is one instance, the folder's date comes before the file's."""
    is_part = path.stem.casefold() in _STEMS
    return (is_part and date_in_folder(path.absolute().parent)) or date_in_name(path)
