"""Read the tables that stand beside the orders, and sort their rows by date."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias
from unicodedata import normalize

from planloop.core.settings import TableSettings
from planloop.core.warnings import note, warn
from planloop.optimisation.routing.io.columns import DAYS, LIMITS, RECORD
from planloop.optimisation.routing.io.distance_table import read_distances
from planloop.optimisation.routing.io.records import RouteRows, stops_by_date
from planloop.optimisation.routing.model.distances import Metric, Tabulated
from planloop.problems.cvrp.days.roles import DaySource, Role
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, NoRowsError, Place, quoted
from planloop.tables.header import columns_in, find_header, misspelt
from planloop.tables.history.day_files import FileDates
from planloop.tables.reader import check_rows, parse_table, validate_rows

Date: TypeAlias = dt.date | None
"""None stands for the one day that `solve` plans."""


class Limits(NamedTuple):
    """A row of a `days` table: the `vehicles` and the `capacity`, as far as it gives them."""

    place: Place
    values: dict[str, Any]

    def checked(self, faults: Faults) -> dict[str, Any]:
        """The values for a day with orders. A day off may have zeros."""
        for name in (name for name, value in self.values.items() if value == 0):
            faults.add(self.place, f"the day has orders, but its {name} cell is 0. Correct it.")
        return {name: value for name, value in self.values.items() if value}


@dataclass
class DayTables:
    """The limits, distances and records that came beside the orders, by date."""

    limits: dict[Date, Limits] = field(default_factory=dict)
    distances: dict[Date, Tabulated] = field(default_factory=dict)
    records: dict[Date, dict[str, RouteRows]] = field(default_factory=dict)
    """A date's `executed` and `planned` stops."""


class HistoryTables:
    """Collects the files of one ingest that hold no orders."""

    def __init__(
        self, dates: FileDates, metric: Metric, settings: TableSettings, faults: Faults
    ) -> None:
        self._dates, self._metric, self._settings, self._faults = dates, metric, settings, faults
        self._parts: dict[Role, list[Rows]] = defaultdict(list)
        self._distances: dict[Date, Tabulated] = {}
        self.is_empty = True

    def read(self, source: DaySource) -> set[Date]:
        """Take in a table of routes, limits or distances, and return its dates."""
        self.is_empty, faults = False, self._faults
        if source.role == "distances":
            if (date := self._dates.of(source.path, source.sheet_date)) in self._distances:
                fault = f"{date} already has the distances in {self._distances[date].source}."
                faults.add(Place(source.name), f"{fault} Keep one of the two.")
            self._distances[date] = distances_in(source, self._metric, self._settings)
            return {date}
        parse = _parse_days if source.role == "days" else _parse_routes
        try:
            rows = parse(source, self._settings, faults)
        except NoRowsError:
            note(f"{source.name} has no rows, so it is left out.")
            return set()
        self._dates.stamp(rows, source.path, faults, source.sheet_date)
        self._parts[source.role].append(rows)
        return set(rows.columns["date"])

    def validated(self) -> DayTables:
        """All that was read, validated with pandera and sorted by date."""
        tables = DayTables(distances=self._distances)
        for role, parts in self._parts.items():
            stack = StackedRows(parts)
            validate_rows(parts, DAYS if role == "days" else RECORD, self._faults)
            if role == "days":
                tables.limits = _limits_by_date(stack)
                continue
            for date, stops in stops_by_date(stack, self._faults).items():
                tables.records.setdefault(date, {})[role] = stops
        return tables


def distances_in(source: DaySource, metric: Metric, settings: TableSettings) -> Tabulated:
    """The distances of one day, which name their own file in a fault."""
    return read_distances(source.path, metric, settings, source.name, source.sheets)


def read_limits(source: DaySource, date: Date, settings: TableSettings) -> Limits:
    """The row of a `days` table for the day that `solve` plans."""
    faults = Faults()
    rows = _parse_days(source, settings, faults)
    check_rows(rows, DAYS, faults)
    faults.raise_any()
    by_date = _limits_by_date(StackedRows([rows]))
    if date is not None and "date" in rows.columns:
        if date not in by_date:
            warn(source.name, f"it has no row for {date}, so the usual limits hold. Add one.")
        return by_date.get(date, Limits(rows.file, {}))
    if len(rows) > 1:
        remedy = "Keep one row, or give its rows dates and name the folder like 2026-03-24."
        raise faults.fatal(rows.place(1), f"it is not clear which row is this day's. {remedy}")
    return by_date.popitem()[1]


def _parse_routes(source: DaySource, settings: TableSettings, faults: Faults) -> Rows:
    rows = parse_table(source.path, RECORD, settings, faults, source.sheets)
    # A number that was retyped in full-width digits would otherwise start a route of its own.
    rows.columns["route"] = [name and normalize("NFKC", name) for name in rows.columns["route"]]
    return rows


def _parse_days(source: DaySource, settings: TableSettings, faults: Faults) -> Rows:
    fitting = [sheet for sheet in source.sheets if columns_in(sheet, DAYS, settings) & set(LIMITS)]
    if not fitting:
        fault = "a table of days needs a column vehicles or capacity."
        raise faults.fatal(Place(source.name), f"{fault} Add one, or map it in tables.columns.")
    header = find_header(source.path, fitting, DAYS, settings, faults)
    for heading, name in misspelt(header, DAYS).items():
        remedy = f"Correct it, set tables.columns.{name} to it, or remove it."
        faults.add(header.place, f"column {quoted(heading)} is nearly {quoted(name)}. {remedy}")
    return parse_table(source.path, DAYS, settings, faults, fitting)


def _limits_by_date(rows: StackedRows) -> dict[Date, Limits]:
    columns = {name: rows.get(name) for name in LIMITS}
    return {
        date: Limits(
            rows.place(row),
            {name: cells[row] for name, cells in columns.items() if cells[row] is not None},
        )
        for row, date in enumerate(rows.get("date"))
    }
