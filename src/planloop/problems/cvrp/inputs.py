"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from planloop.core.console import say, some_of
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.optimisation.routing.io.columns import CUSTOMERS, HISTORY
from planloop.optimisation.routing.io.customer_table import read_customers
from planloop.optimisation.routing.io.day_rows import parse_day
from planloop.optimisation.routing.io.distance_table import given_distances
from planloop.optimisation.routing.io.limits import admit, is_plainly_infeasible
from planloop.optimisation.routing.io.order_table import respell
from planloop.optimisation.routing.io.records import KINDS
from planloop.optimisation.routing.io.solomon import looks_like_solomon, parse_solomon
from planloop.optimisation.routing.io.vrplib import _is_vrplib, benchmark_text, parse_vrplib
from planloop.optimisation.routing.model.distances import Tabulated
from planloop.optimisation.routing.model.instance import Instance
from planloop.optimisation.routing.model.orders import base_nodes
from planloop.optimisation.routing.model.settings import CvrpSettings
from planloop.problems.cvrp.days.assembly import Assembly
from planloop.problems.cvrp.days.folder import date_in, read_folder
from planloop.problems.cvrp.days.roles import role_of
from planloop.problems.cvrp.days.tables import DayTables, HistoryTables, Limits
from planloop.tables.declaration import Rows, StackedRows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import columns_in
from planloop.tables.history.day_files import FileDates, day_files
from planloop.tables.history.mixed_history import gather
from planloop.tables.reader import check_rows, parse_table

_VRPLIB_SUFFIXES = (".vrp", ".vrplib")


class Inputs:
    def __init__(self, settings: CvrpSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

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
        from planloop.tables.schema import validate

        files, faults = day_files(paths, _VRPLIB_SUFFIXES, self._tables), Faults()
        dates = FileDates(files, date, self._tables, by_folder=True)
        beside = HistoryTables(dates, self._settings.distance or "exact", self._tables, faults)
        written: dict[dt.date, tuple[Instance, Place]] = {}
        routes_with_demands: list[tuple[Path, Sequence[Sheet]]] = []

        def orders_in(path: Path, sheets: Sequence[Sheet], keep_others: bool) -> Rows:
            rows = parse_table(path, HISTORY, self._tables, faults, sheets, keep_others=keep_others)
            dates.stamp(rows, path, faults)
            respell(rows, known.base.listed or known.base, faults)
            return rows

        def read(path: Path) -> Instance | Rows | None:
            if whole := self._whole(path, known):
                return whole
            sheets = read_sheets(path, self._tables)
            if (role := role_of(path, sheets, self._tables)) == "orders":
                return orders_in(path, sheets, keep_others=True)
            beside.read(path, sheets, role)
            if role in KINDS and any(
                "demand" in columns_in(s, HISTORY, self._tables) for s in sheets
            ):
                routes_with_demands.append((path, sheets))
            return None

        def keep(path: Path, day: Instance) -> None:
            written[dates.of(path)] = day, Place(str(path))
            if _lies_elsewhere(day, known.base):
                say(f"{path}: most customers are not where the base has them. Check it.")

        _, parts = gather(files, dates, read, "orders", faults, keep)
        # A written plan also stands for the orders of the days that have no others.
        for path, sheets in routes_with_demands:
            ordered = {*written, *(day for part in parts for day in part.columns["date"])}
            lacking = {
                day for day in beside.dates_in(path) - ordered if day and not known.stored(day)
            }
            if lacking:
                rows = orders_in(path, sheets, keep_others=False)
                parts.append(rows.where([day in lacking for day in rows.columns["date"]]))
        if parts:
            validate(StackedRows(parts), HISTORY, faults)
        tables = beside.validated()
        if not beside.is_empty:
            # Beside a table that could not be read, the sound ones would seem at fault too.
            faults.raise_any()
        assembly = Assembly(known, tables, self._settings.skip_zero_demand, faults)
        days = assembly.days(parts, {day: written[day] for day in sorted(written, reverse=True)})
        faults.raise_any()
        return _periods({day: days[day] for day in sorted(filter(None, days))}, files[0])

    @cached_property
    def _distances(self) -> Tabulated | None:
        return given_distances(self._settings, self._tables)

    def _whole(self, path: Path, known: Known[Instance] | None) -> Instance | None:
        """The instance in a VRPLIB or Solomon file, or None where it is a table."""
        if (text := benchmark_text(path, self._tables)) is None:
            return None
        is_solomon = looks_like_solomon(text)
        if not (is_solomon or _is_vrplib(text, path, _VRPLIB_SUFFIXES)):
            return None
        # A day names its own depot, and a distance table in other ids says nothing about it.
        settings = self._settings.model_copy(update={"depot": None} if known else {})
        table = self._distances if known is None or known.base.numbered else None
        if not is_solomon:
            return parse_vrplib(text, path, settings, table)
        faults = Faults()
        instance, places = parse_solomon(text, path, settings, table, faults)
        instance = replace(instance, max_duration=settings.max_duration or math.inf)
        instance = admit(instance, places, settings.skip_zero_demand, faults)
        faults.raise_any()
        return instance

    def _file(self, path: Path, known: Known[Instance] | None) -> Instance:
        if whole := self._whole(path, known):
            return whole
        sheets = read_sheets(path, self._tables)
        day = self._orders(path, sheets, known, DayTables())
        return replace(day, date=date_in(sheets, self._tables))

    def _folder(self, path: Path, known: Known[Instance] | None) -> Instance:
        files = day_files([path], _VRPLIB_SUFFIXES, self._tables)
        wholes = {file: whole for file in files if (whole := self._whole(file, known))}
        folder = read_folder(path, files, wholes, self._settings.distance or "exact", self._tables)
        if whole := wholes.get(folder.orders):
            faults, written = Faults(), (whole, Place(str(folder.orders)))
            assembly = Assembly(
                Known(whole), folder.tables, self._settings.skip_zero_demand, faults
            )
            day = assembly.days([], {None: written})[None]
            faults.raise_any()
        else:
            day = self._orders(folder.orders, folder.sheets, known, folder.tables)
        return replace(day, name=path.resolve().name, date=folder.date)

    def _orders(
        self, path: Path, sheets: Sequence[Sheet], known: Known[Instance] | None, tables: DayTables
    ) -> Instance:
        """A day on the pipeline's base or, outside a pipeline, the whole instance in a table."""
        faults = Faults()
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
        days = Assembly(known, tables, self._settings.skip_zero_demand, faults).days([rows], {})
        faults.raise_any()
        return days[None]


def _periods(days: Mapping[dt.date, Instance], file: Path) -> list[Period[Instance]]:
    # A day without a visit is a day off, and there is nothing to learn from it.
    periods = [Period(date, day) for date, day in days.items() if day.customers]
    if not periods:
        raise InputError(f"{file}: no customer has a demand on any date. Add their orders.")
    if off := [date for date, day in days.items() if not day.customers]:
        say(f"These days have no orders, so they are left out: {some_of(off)}.")
    if tight := [date for date, day in days.items() if day.executed and is_plainly_infeasible(day)]:
        say(
            "No plan can keep the limits of these days, but they were executed, so they are "
            f"stored all the same: {some_of(tight)}."
        )
    return periods


def _lies_elsewhere(day: Instance, base: Instance) -> bool:
    if day.coordinates is None or base.coordinates is None:
        return False
    nodes = base_nodes(base, day.customers)
    moved = (day.coordinates != base.coordinates[nodes]).any(axis=1)
    return bool(moved[nodes >= 0].mean() > 0.5)
