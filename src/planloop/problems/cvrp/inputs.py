"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.core.warnings import collecting, note, warn
from planloop.optimisation.routing.io.columns import CUSTOMERS, HISTORY
from planloop.optimisation.routing.io.customer_table import read_customers
from planloop.optimisation.routing.io.day_rows import parse_day
from planloop.optimisation.routing.io.distance_table import given_distances
from planloop.optimisation.routing.io.limits import admit, is_plainly_infeasible
from planloop.optimisation.routing.io.order_table import respell
from planloop.optimisation.routing.io.orders import base_nodes
from planloop.optimisation.routing.io.records import KINDS
from planloop.optimisation.routing.io.solomon import looks_like_solomon, parse_solomon
from planloop.optimisation.routing.io.vrplib import is_vrplib, parse_vrplib
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.cvrp.days.assembly import Assembly
from planloop.problems.cvrp.days.folder import Folder, date_of, read_folder
from planloop.problems.cvrp.days.plan_orders import restore_customers
from planloop.problems.cvrp.days.roles import (
    DaySource,
    day_in_path,
    sources_in,
    whole_file,
)
from planloop.problems.cvrp.days.tables import Date, DayTables, HistoryTables, Limits
from planloop.tables.cells.units import (
    StatedUnit,
    stated_units,
    warn_of_mixed_units,
    warn_of_tonnes,
)
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, Place
from planloop.tables.files.sheets import Sheet, file_text, read_sheets
from planloop.tables.header import best_header, columns_in
from planloop.tables.history.day_files import date_in_folder, day_files
from planloop.tables.history.file_dates import only_date
from planloop.tables.history.reader import HistoryReader
from planloop.tables.reader import check_rows

_VRPLIB_SUFFIXES = (".vrp", ".vrplib")


class Inputs:
    """Reads days from VRPLIB and Solomon files, tables, workbooks and folders."""

    def __init__(self, settings: CvrpSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables
        self._metric = settings.distance or "exact"
        self._units: list[StatedUnit] = []
        """The first unit that a table stated for its demands, which is usually the base."""

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        """One day, from a file or from a day's folder. Its records are no input to planning."""
        instance = self._folder(path, known) if path.is_dir() else self._file(path, known)
        if not instance.customers:
            fault = "no customer has a demand, so there is nothing to plan."
            raise InputError(f"{path}: {fault} Add the orders, or skip this day.")
        return instance

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        spelling = partial(day_in_path, named=set(paths))
        history = HistoryReader(paths, date, self._tables, _VRPLIB_SUFFIXES, spelling)
        faults = history.faults
        beside = HistoryTables(history.dates, self._metric, self._tables, faults)
        routes_with_demands: list[tuple[DaySource, set[Date]]] = []

        def orders_in(source: DaySource, table: Table, keep_others: bool) -> Rows:
            rows = history.rows(source.path, table, source.sheets, source.sheet_date, keep_others)
            respell(rows, known.base.listed or known.base, faults)
            return rows

        def read(path: Path) -> tuple[Instance, Place] | list[Rows]:
            if whole := self._whole(path, known):
                if _lies_elsewhere(whole, known.base):
                    warn(path, "most customers are not where the base has them. Check its numbers.")
                return whole, Place(str(path))
            orders = []
            for source in sources_in(path, read_sheets(path, self._tables), self._tables):
                if source.role != "orders":
                    days = beside.read(source)
                    if source.role in KINDS and self._has_demands(source):
                        routes_with_demands.append((source, days))
                    continue
                with history.reading(source.name, "orders"):
                    orders.append(orders_in(source, HISTORY, keep_others=True))
                    self._compare_units(source.sheets)
            return orders

        written: dict[dt.date, tuple[Instance, Place]]
        written, parts = history.gather(read, "orders")
        # A written plan also stands for the orders of the days that have no others.
        for source, routed in routes_with_demands:
            ordered = {*written, *(day for part in parts for day in part.columns["date"])}
            if lacking := {day for day in routed - ordered if day and not known.stored(day)}:
                warn(
                    source.name,
                    f"its demands serve as the orders of {some_of(sorted(lacking))}, for want of "
                    "others. If they are not, ingest the orders with --replace.",
                )
                # Only split demands put a customer on several routes on purpose.
                table = replace(HISTORY, has_order_lines=self._settings.split_demand)
                # Its columns had their warnings when it was read as routes.
                with collecting():
                    rows = orders_in(source, table, keep_others=False)
                rows = rows.take([at for at, day in enumerate(rows.get("date")) if day in lacking])
                restore_customers(rows, known, parts, faults)
                parts.append(rows)
        history.validate(parts, HISTORY)
        tables = beside.validated()
        if not beside.is_empty:
            # Beside a table that could not be read, the sound ones would seem at fault too.
            faults.raise_any()
        assembly = Assembly(known, tables, self._settings, faults)
        days = assembly.days(parts, {day: written[day] for day in sorted(written, reverse=True)})
        none = "no customer has a demand on any date. Add their orders."
        periods = history.periods({date: day for date, day in days.items() if day.customers}, none)
        _note_odd_days(history.files[0], {date: days[date] for date in sorted(filter(None, days))})
        return periods

    @cached_property
    def _distances(self) -> Tabulated | None:
        return given_distances(self._settings, self._tables)

    def _whole(self, path: Path, known: Known[Instance] | None) -> Instance | None:
        """The instance in a VRPLIB or Solomon file, or None where it is a table."""
        if (text := file_text(path, self._tables)) is None:
            return None
        is_solomon = looks_like_solomon(text)
        if not (is_solomon or is_vrplib(text, path, _VRPLIB_SUFFIXES)):
            return None
        # A day names its own depot, and a distance table in other ids says nothing about it.
        settings = self._settings.model_copy(update={"depot": None} if known else {})
        table = self._distances if known is None or known.base.numbered else None
        if not is_solomon:
            return parse_vrplib(text, path, settings, table, self._tables)
        faults = Faults()
        instance, places = parse_solomon(text, path, settings, table, faults)
        instance = replace(instance, max_duration=settings.max_duration or math.inf)
        instance = admit(instance, places, settings.skip_zero_demand, faults)
        faults.raise_any()
        return instance

    def _compare_units(self, sheets: Sequence[Sheet]) -> None:
        if header := best_header(sheets, HISTORY, self._tables):
            stated = stated_units(header, {"demand": "demands"})
            warn_of_mixed_units([*self._units, *stated])
            warn_of_tonnes(stated, self._settings.capacity or 0)
            self._units = self._units or stated

    def _has_demands(self, source: DaySource) -> bool:
        return any("demand" in columns_in(each, HISTORY, self._tables) for each in source.sheets)

    def _sources(self, path: Path, known: Known[Instance] | None) -> list[DaySource]:
        sheets = read_sheets(path, self._tables)
        # A base's workbook is one table, since `problem.distances` may name another of its sheets.
        if known is None:
            return [whole_file(path, sheets, self._tables)]
        return sources_in(path, sheets, self._tables)

    def _file(self, path: Path, known: Known[Instance] | None) -> Instance:
        spelt = day_in_path(path)
        if whole := self._whole(path, known):
            return replace(whole, date=only_date([spelt or ""], self._tables))
        orders = DaySource(path, read_sheets(path, self._tables), "orders")
        folder = Folder(orders, date_of(orders, spelt, self._tables), DayTables())
        if known and len(orders.sheets) > 1 and orders.sheets[0].name:
            sources = sources_in(path, orders.sheets, self._tables)
            if len(sources) > 1:
                folder = read_folder(path, sources, spelt, self._metric, self._tables)
        day = self._orders(path, folder.orders.sheets, known, folder.tables)
        return replace(day, date=folder.date)

    def _folder(self, path: Path, known: Known[Instance] | None) -> Instance:
        files, sources = day_files([path], _VRPLIB_SUFFIXES, self._tables), []
        wholes = {file: whole for file in files if (whole := self._whole(file, known))}
        for file in files:
            sources += (
                [DaySource(file, [], "orders")] if file in wholes else self._sources(file, known)
            )
        orders, date, tables = read_folder(
            path, sources, date_in_folder(path), self._metric, self._tables
        )
        if whole := wholes.get(orders.path):
            faults, written = Faults(), (whole, Place(str(orders.path)))
            assembly = Assembly(Known(whole), tables, self._settings, faults)
            day = assembly.days([], {None: written})[None]
            faults.raise_any()
        else:
            day = self._orders(orders.path, orders.sheets, known, tables)
        return replace(day, name=path.resolve().name, date=date)

    def _orders(
        self, path: Path, sheets: Sequence[Sheet], known: Known[Instance] | None, tables: DayTables
    ) -> Instance:
        """A day on the pipeline's base or, outside a pipeline, the whole instance in a table."""
        faults = Faults()
        self._compare_units(sheets)
        if known is None:
            limits = tables.limits.get(None, Limits(Place(""), {}))
            settings = self._settings.model_copy(update=limits.checked(faults))
            faults.raise_any()
            distances = tables.distances.get(None) or self._distances
            return read_customers(
                path, sheets, settings, self._tables, distances, str(limits.place)
            )
        rows = parse_day(path, self._tables, faults, sheets=sheets, keep_others=True)
        respell(rows, known.base.listed or known.base, faults)
        check_rows(rows, CUSTOMERS, faults)
        days = Assembly(known, tables, self._settings, faults).days([rows], {})
        faults.raise_any()
        return days[None]


def _note_odd_days(file: Path, days: Mapping[dt.date, Instance]) -> None:
    # A day without a visit is a day off, and there is nothing to learn from it.
    if off := [date for date, day in days.items() if not day.customers]:
        note(f"These days have no orders, so they are left out: {some_of(off)}.")
    if tight := [date for date, day in days.items() if day.executed and is_plainly_infeasible(day)]:
        warn(
            file,
            "no plan can keep the limits of these days, but they were executed, so they are "
            f"stored all the same: {some_of(tight)}. Check their limits.",
        )


def _lies_elsewhere(day: Instance, base: Instance) -> bool:
    if day.coordinates is None or base.coordinates is None:
        return False
    nodes = base_nodes(base, day.customers)
    moved = (day.coordinates != base.coordinates[nodes]).any(axis=1)
    return bool(moved[nodes >= 0].mean() > 0.5)
