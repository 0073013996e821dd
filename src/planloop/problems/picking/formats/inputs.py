"""Read the user's files of one day or of many, whichever format each has."""

import datetime as dt
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.settings import TableSettings
from planloop.problems.picking.formats import foodmart
from planloop.problems.picking.formats.columns import LINES, LOCATIONS
from planloop.problems.picking.formats.foodmart_layout import read_layout
from planloop.problems.picking.formats.orders import (
    Line,
    build_instance,
    located_lines,
    warn_of_repeats,
    without_cancelled,
)
from planloop.problems.picking.formats.places import Locations, StorageSlot
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import regular_layout
from planloop.problems.picking.settings import PickingSettings
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, Place
from planloop.tables.files.sheets import Sheet, file_text, read_sheets
from planloop.tables.header import columns_in
from planloop.tables.history.reader import HistoryReader
from planloop.tables.old_reading import is_mended
from planloop.tables.reader import check_rows, parse_table

_GRID_KEYS = (
    *("blocks", "aisle_spacing", "position_spacing", "end_distance"),
    *("depot_aisle", "depot_distance"),
)


class Inputs:
    """Reads days of order lines from tables and Foodmart files."""

    def __init__(self, settings: PickingSettings, tables: TableSettings) -> None:
        self._settings, self._tables = settings, tables

    def instance(self, path: Path, known: Known[Instance] | None) -> Instance:
        faults = Faults()
        if (rows := self._foodmart_rows(path, faults)) is None:
            sheets = read_sheets(path, self._tables)
            rows = without_cancelled(parse_table(path, LINES, self._tables, faults, sheets))
            if not rows:
                raise faults.fatal(rows.file, "no line has a quantity above 0. Add the orders.")
            warn_of_repeats(rows, sheets, self._tables)
        check_rows(rows, LINES, faults)
        if len(dates := sorted(set(filter(None, rows.get("date"))))) > 1:
            fault = f"it has {len(dates)} dates, from {dates[0]} to {dates[-1]}."
            faults.add(
                rows.file,
                f"{fault} Give one day here, and ingest a history. If all lines are picked on one "
                "day, remove the column of dates.",
            )
        places = self._places_for(known)
        lines = located_lines(rows, places, faults).values()
        if not lines:
            raise faults.error()
        instance = build_instance(path.stem, lines, places.layout, self._settings, faults)
        faults.raise_any()
        return instance

    def periods(
        self, paths: Sequence[Path], known: Known[Instance], date: dt.date | None
    ) -> list[Period[Instance]]:
        # Foodmart files have no suffix.
        history, places = HistoryReader(paths, date, self._tables, [""]), self._places_for(known)
        faults, days = history.faults, dict[dt.date, list[Line]]()
        for path in history.files:
            with history.reading(path, "orders"):
                for day, lines in self._days(path, history, places):
                    if (first := days.setdefault(day, lines)) is not lines:
                        fault = f"{day} is already given by {first[0].place.file}."
                        faults.add(lines[0].place, f"{fault} Keep each day in one table.")
        built = {
            day: build_instance(str(day), lines, places.layout, self._settings, faults)
            for day, lines in days.items()
        }
        return history.periods(built, "there is no order on any date. Add the order lines.")

    def _days(
        self, path: Path, history: HistoryReader, places: Locations
    ) -> Iterator[tuple[dt.date, list[Line]]]:
        """The lines of each date in each of a file's tables."""
        for rows in self._dated_tables(path, history):
            history.validate([rows], LINES)
            days: dict[dt.date, list[Line]] = {}
            dated = rows.get("date")
            for row, line in located_lines(rows, places, history.faults).items():
                if dated[row] is not None:
                    days.setdefault(dated[row], []).append(line)
            yield from days.items()

    def _dated_tables(self, path: Path, history: HistoryReader) -> list[Rows]:
        if (rows := self._foodmart_rows(path, history.faults)) is not None:
            history.dates.stamp(rows, path, history.faults)
            return [rows]
        sheets = read_sheets(path, self._tables)
        parts = list(filter(None, map(without_cancelled, history.sheets_of(path, LINES, sheets))))
        for rows in parts:
            warn_of_repeats(rows, sheets, self._tables)
        return parts

    def _foodmart_rows(self, path: Path, faults: Faults) -> Rows | None:
        is_foodmart = foodmart.is_foodmart(text := self._text(path), "orders")
        return foodmart.parse_orders(text, path, faults) if is_foodmart else None

    def _text(self, path: Path) -> str:
        return file_text(path, self._tables) or ""

    def _places_for(self, known: Known[Instance] | None) -> Locations:
        """Without a location table, a day may leave out the places that the base gives."""
        if known is None or self._settings.locations:
            return self._places
        base = known.base
        slots = list(map(StorageSlot, base.locations, base.vertices.tolist()))
        places = Locations(base.layout, dict(zip(base.products, slots, strict=True)))
        pairs = zip(base.products, slots, strict=True)
        places.moving = {name for name, at in pairs if places.products[name].vertex != at.vertex}
        places.locations |= dict(slots)
        return places

    @cached_property
    def _places(self) -> Locations:
        settings, faults = self._settings, Faults()
        if settings.layout:
            self._refuse_grid_keys(faults)
            places = Locations(read_layout(settings.layout, self._tables.encoding))
        elif settings.aisles and settings.positions:
            places = Locations(regular_layout(settings))
        else:
            raise InputError(
                "problem.layout: the warehouse is not described. Set it to a Foodmart layout file, "
                "or set problem.aisles, problem.positions and problem.blocks."
            )
        if path := settings.locations:
            if foodmart.is_foodmart(text := self._text(path), "products"):
                places.learn(foodmart.parse_products(text, path, faults), faults)
            else:
                sheets = self._location_sheets(path)
                places.learn(parse_table(path, LOCATIONS, self._tables, faults, sheets), faults)
        faults.raise_any()
        return places

    def _location_sheets(self, path: Path) -> list[Sheet]:
        """A workbook may hold the order lines too, and notes."""
        sheets = read_sheets(path, self._tables)
        own = [
            sheet
            for sheet in sheets
            if sheet.name and len(columns_in(sheet, LOCATIONS, self._tables)) > 1
            if "order" not in columns_in(sheet, LINES, self._tables)
        ]
        return own or sheets

    def _refuse_grid_keys(self, faults: Faults) -> None:
        usual = PickingSettings()
        for key in (k for k in _GRID_KEYS if getattr(self._settings, k) != getattr(usual, k)):
            place = Place(f"problem.{key}")
            fault = "this key has no effect, because problem.layout describes the floor."
            if is_mended(self._tables, place, fault):
                faults.add(place, f"{fault} Unset it, or change the layout file.")
