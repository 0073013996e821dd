"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
from collections.abc import Sequence
from functools import cache, cached_property, partial
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.day_rows import parse_day
from planloop.optimisation.routing.io.distance_table import given_distances
from planloop.optimisation.routing.io.vrplib import vrplib_text
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.problems.clustered.formats.columns import CUSTOMERS, DEMANDS, HISTORY
from planloop.problems.clustered.formats.customer_table import read_customers
from planloop.problems.clustered.formats.days import build_days, respell, units_in
from planloop.problems.clustered.formats.gvrp import parse_gvrp
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.tables.cells.dates import date_in_name
from planloop.tables.cells.units import StatedUnit, warn_of_mixed_units, warn_of_tonnes
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import best_header
from planloop.tables.history.day_files import date_in_sheet
from planloop.tables.history.file_dates import date_column, days_of
from planloop.tables.history.reader import HistoryReader
from planloop.tables.reader import check_rows

_GVRP_SUFFIXES = (".cluvrp", ".gvrp")


class Inputs:
    """Reads days from GVRP files, customer tables and tables of the clusters' demands."""

    def __init__(self, settings: ClusteredSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        if known is None:
            whole = self._gvrp(path, self._settings, self._distances)
            return whole or read_customers(path, self._settings, self._tables, self._distances)
        if whole := self._gvrp_day(path, base := known.base):
            return whole
        faults, sheets = Faults(), read_sheets(path, self._tables)
        if whole := self._customer_day(path, sheets, base):
            return whole
        rows = parse_day(path, self._tables, faults, DEMANDS, sheets)
        _warn_of_units(units_in(rows, sheets, DEMANDS, self._tables), base)
        respell(rows, base, faults)
        check_rows(rows, DEMANDS, faults)
        days = build_days(StackedRows([rows]), base, faults)
        faults.raise_any()
        return days[None]

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        base, tables = known.base, self._tables
        dates_in = cache(partial(_dates_in, settings=tables))
        stated: list[StatedUnit] = []

        def spelt_date(path: Path) -> str | None:
            return date_in_name(path) or min(dates_in(path), default=None)

        history = HistoryReader(paths, date, tables, _GVRP_SUFFIXES, spelt_date)

        def read(path: Path) -> Instance | list[Rows]:
            if whole := self._gvrp_day(path, base):
                return whole
            sheets = read_sheets(path, tables)
            # The lines of many days have no depot, and so can only be summed by cluster.
            if len(dates_in(path)) < 2 and (whole := self._customer_day(path, sheets, base)):
                return whole
            parts = history.sheets_of(path, HISTORY, sheets)
            for rows in parts:
                stated.extend(units_in(rows, sheets, HISTORY, tables))
                respell(rows, base, history.faults)
            return parts

        days: dict[dt.date, Instance]
        days, parts = history.gather(read, "demands")
        _warn_of_units(stated, base)
        history.validate(parts, HISTORY)
        built = build_days(StackedRows(parts), base, history.faults)
        return history.periods(days | built, "no cluster has a demand on any date. Add their rows.")

    @cached_property
    def _distances(self) -> Tabulated | None:
        return given_distances(self._settings, self._tables)

    def _gvrp(
        self, path: Path, settings: ClusteredSettings, table: Tabulated | None
    ) -> Instance | None:
        text = vrplib_text(path, self._tables, _GVRP_SUFFIXES)
        if text is not None and settings.demands is not None:
            raise InputError(f"{path}: this file has its own demands. Unset problem.demands.")
        return None if text is None else parse_gvrp(text, path, settings, table, self._tables)

    def _gvrp_day(self, path: Path, base: Instance) -> Instance | None:
        # The file names its own depot, and a distance table in other ids says nothing about it.
        settings = self._settings.model_copy(update={"demands": None, "depot": None})
        return self._gvrp(path, settings, self._distances if base.sites.numbered else None)

    def _customer_day(self, path: Path, sheets: Sequence[Sheet], base: Instance) -> Instance | None:
        """The instance in a table of customers, or None where the file only has demands."""
        header = best_header(sheets, CUSTOMERS, self._tables)
        if header is None or "customer" not in header.matches:
            return None
        if self._distances is None and not {"x", "latitude"} & header.matches.keys():
            if "cluster" in header.matches:
                return None
            raise InputError(
                f"{path}: a day's demands are by cluster, but there is no column cluster. "
                "Add it, or set tables.columns.cluster to your name for it."
            )
        settings = self._settings.model_copy(update={"demands": None})
        day = read_customers(path, settings, self._tables, self._distances)
        warn_of_mixed_units([*base.stated, *day.stated])
        return day


def _dates_in(path: Path, settings: TableSettings) -> set[str]:
    """The dates in a file's rows or, without any, in the names of its sheets."""
    try:
        sheets = read_sheets(path, settings)
        views = [[sheet] for sheet in sheets if sheet.name] or [sheets]
        cells = [cell for view in views for cell in date_column(view, HISTORY, settings)]
    except InputError:
        # The fault is reported when the file itself is read.
        return set()
    return days_of(cells, settings) or set(filter(None, map(date_in_sheet, sheets)))


def _warn_of_units(stated: Sequence[StatedUnit], base: Instance) -> None:
    warn_of_mixed_units([*base.stated, *stated])
    warn_of_tonnes(stated, base.sites.capacity)
