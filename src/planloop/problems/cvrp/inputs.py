"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.core.wording import some_of
from planloop.problems.cvrp.columns import CUSTOMERS, HISTORY
from planloop.problems.cvrp.customer_table import read_customers
from planloop.problems.cvrp.day_rows import parse_day
from planloop.problems.cvrp.distance_table import given_distances
from planloop.problems.cvrp.distances import Tabulated
from planloop.problems.cvrp.instance import Instance
from planloop.problems.cvrp.limits import admit
from planloop.problems.cvrp.order_table import build_days, respell
from planloop.problems.cvrp.orders import base_nodes
from planloop.problems.cvrp.settings import CvrpSettings
from planloop.problems.cvrp.solomon import looks_like_solomon, parse_solomon
from planloop.problems.cvrp.vrplib import looks_like_vrplib, parse_vrplib
from planloop.tables.codepages import CodePageError
from planloop.tables.day_files import FileDates, day_files
from planloop.tables.declaration import Rows, Stack
from planloop.tables.faults import Faults
from planloop.tables.mixed_history import gather
from planloop.tables.reader import check_rows, parse_table
from planloop.tables.sheets import file_text
from planloop.tables.text import decode, read_bytes

_VRPLIB_SUFFIXES = (".vrp", ".vrplib")


class Inputs:
    def __init__(self, settings: CvrpSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        instance = self._whole(path, known)
        if instance is None and known is not None:
            instance = self._orders(path, known)
        elif instance is None:
            instance = read_customers(path, self._settings, self._tables, self._distances)
        if not instance.customers:
            fault = "no customer has a demand, so there is nothing to plan."
            raise InputError(f"{path}: {fault} Add the orders, or skip this day.")
        return instance

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        from planloop.tables.schema import validate

        files, faults = day_files(paths, _VRPLIB_SUFFIXES, self._tables), Faults()
        dates = FileDates(files, date, self._tables)

        def read(path: Path) -> Instance | Rows:
            return self._whole(path, known) or self._dated_rows(path, known, dates, faults)

        def warn(path: Path, day: Instance) -> None:
            if _lies_elsewhere(day, known.base):
                say(f"{path}: most customers are not where the base has them. Check it.")

        days, parts = gather(files, dates, read, "orders", faults, warn)
        if parts:
            validate(Stack(parts), HISTORY, faults)
            written = [days[day] for day in sorted(days, reverse=True)]
            built = build_days(parts, known, self._settings.skip_zero_demand, faults, written)
            days |= {day: instance for day, instance in built.items() if day is not None}
        faults.raise_any()
        # A day without a visit is a day off, and there is nothing to learn from it.
        periods = [Period(day, days[day]) for day in sorted(days) if days[day].customers]
        if not periods:
            raise InputError(f"{files[0]}: no customer has a demand on any date. Add their orders.")
        if off := [day for day in sorted(days) if not days[day].customers]:
            say(f"These days have no orders, so they are left out: {some_of(off)}.")
        return periods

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

    def _orders(self, path: Path, known: Known[Instance]) -> Instance:
        faults = Faults()
        rows = parse_day(path, self._tables, faults)
        respell(rows, known.base.listed or known.base, faults)
        check_rows(rows, CUSTOMERS, faults)
        days = build_days([rows], known, self._settings.skip_zero_demand, faults)
        faults.raise_any()
        return days[None]

    def _dated_rows(
        self, path: Path, known: Known[Instance], dates: FileDates, faults: Faults
    ) -> Rows:
        rows = parse_table(path, HISTORY, self._tables, faults)
        dates.stamp(rows, path, faults)
        respell(rows, known.base.listed or known.base, faults)
        return rows


def vrplib_text(path: Path, tables: TableSettings, suffixes: Sequence[str]) -> str | None:
    """A file's text, unless it is a table. One with these suffixes never is."""
    text = benchmark_text(path, tables)
    return text if text is not None and _is_vrplib(text, path, suffixes) else None


def benchmark_text(path: Path, tables: TableSettings) -> str | None:
    """The text of what may be a benchmark file, or None for a workbook."""
    try:
        return file_text(path, tables)
    except CodePageError:
        # In a benchmark file, only the name and a comment can depend on the code page.
        return decode(read_bytes(path).decode("utf-8", "replace").encode(), path)


def _is_vrplib(text: str, path: Path, suffixes: Sequence[str]) -> bool:
    return looks_like_vrplib(text) or path.suffix.lower() in suffixes


def _lies_elsewhere(day: Instance, base: Instance) -> bool:
    if day.coordinates is None or base.coordinates is None:
        return False
    nodes = base_nodes(base, day.customers)
    moved = (day.coordinates != base.coordinates[nodes]).any(axis=1)
    return bool(moved[nodes >= 0].mean() > 0.5)
