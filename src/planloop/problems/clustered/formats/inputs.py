"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
from collections.abc import Sequence
from functools import cached_property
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
from planloop.problems.clustered.formats.days import build_days, respell
from planloop.problems.clustered.formats.gvrp import parse_gvrp
from planloop.problems.clustered.instance import Instance
from planloop.problems.clustered.settings import ClusteredSettings
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults
from planloop.tables.files.sheets import read_sheets
from planloop.tables.header import best_header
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
        if whole := self._whole_day(path, base := known.base):
            return whole
        faults = Faults()
        rows = parse_day(path, self._tables, faults, DEMANDS)
        respell(rows, base, faults)
        check_rows(rows, DEMANDS, faults)
        days = build_days(StackedRows([rows]), base, faults)
        faults.raise_any()
        return days[None]

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        history, base = HistoryReader(paths, date, self._tables, _GVRP_SUFFIXES), known.base

        def read(path: Path) -> Instance | list[Rows]:
            if whole := self._whole_day(path, base):
                return whole
            respell(rows := history.rows(path, HISTORY), base, history.faults)
            return [rows]

        days: dict[dt.date, Instance]
        days, parts = history.gather(read, "demands")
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
        return None if text is None else parse_gvrp(text, path, settings, table)

    def _whole_day(self, path: Path, base: Instance) -> Instance | None:
        """The file's instance, or None where it only has the clusters' demands."""
        settings = self._settings.model_copy(update={"demands": None})
        # The file names its own depot, and a distance table in other ids says nothing about it.
        table = self._distances if base.sites.numbered else None
        if whole := self._gvrp(path, settings.model_copy(update={"depot": None}), table):
            return whole
        header = best_header(read_sheets(path, self._tables), CUSTOMERS, self._tables)
        if header is None or "customer" not in header.matches:
            return None
        if self._distances is None and not {"x", "latitude"} & header.matches.keys():
            if "cluster" in header.matches:
                return None
            raise InputError(f"{path}: a day's demands are by cluster. Sum them: cluster, demand.")
        return read_customers(path, settings, self._tables, self._distances)
