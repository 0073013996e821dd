"""The times of day in a table of slots, opening hours or trips, as whole minutes."""

import datetime as dt
from dataclasses import replace

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.timber.duties import clock
from planloop.problems.timber.formats.columns import TRIPS
from planloop.problems.timber.formats.names import CLOCKS, DAY, LAST_HOUR
from planloop.tables.cells.clocks import is_clock, is_moment, split_moment
from planloop.tables.cells.dates import Dates
from planloop.tables.cells.durations import unit_of
from planloop.tables.declaration import Cell, Column, Rows, Table
from planloop.tables.faults import Faults
from planloop.tables.header import Header
from planloop.tables.old_reading import is_mended
from planloop.tables.reader import convert_column, read_body


class Times:
    """A table's times of day as they are written, which decides how they are read."""

    def __init__(self, header: Header, table: Table, settings: TableSettings) -> None:
        self._settings, self._is_trips = settings, table is TRIPS
        names = [each.name for each in table.columns if each.kind == "clock" and each.required]
        self._at = {name: header.matches[name][0] for name in names}
        self._raw = read_body(header, Faults()) if names else Rows(header.place, [], {})
        cells = {cell for name in names for cell in self._raw.columns[name]}
        self._moments = set(filter(is_moment, cells))
        # A workbook gives a midnight as a bare date.
        self._moments |= {cell for cell in cells if self._moments and type(cell) is dt.date}
        has_unit = any(unit_of(header.headings[at]) not in (None, 1) for at in self._at.values())
        self._are_minutes = not (has_unit or any(map(is_clock, cells)))
        # In a plan that planloop wrote, the numbers beside an edited time are minutes.
        is_plain = self._are_minutes or CLOCKS.keys() & header.matches.keys()
        timed = tuple(replace(c, kind="time") if c.name in names else c for c in table.columns)
        self.table = table if is_plain else replace(table, columns=timed)
        """The table to parse. The kind `time` converts units, and doubts a bare 14."""

    def without_dates(self) -> dict[tuple[int, int], Cell]:
        """The time alone for each cell that also has a date, by its line and position."""
        return {
            (line, at): clock(split_moment(cell)[0])
            for name, at in self._at.items()
            for line, cell in zip(self._raw.lines, self._raw.columns[name], strict=True)
            if cell in self._moments
        }

    def settle(self, rows: Rows, faults: Faults) -> None:
        """Round the parsed times, and apply their dates and the passing of midnight."""
        for name in self._at:
            rows.columns[name] = [None if t is None else round(t) for t in rows.columns[name]]
        if self._are_minutes:
            _warn_of_bare_hours(rows, list(self._at))
        if self._moments:
            self._apply_dates(rows, faults)
        if self._is_trips:
            _require_same_times(rows, faults)
            if not self._are_minutes:
                _unload_after_midnight(rows, self._settings)

    def _apply_dates(self, rows: Rows, faults: Faults) -> None:
        spelt = Dates(self._moments, self._settings.date_order)

        def parse(cell: Cell) -> dt.date | None:
            if cell not in self._moments:
                raise ValueError("has no date, though other times have. Add it.")
            return spelt.parse(cell)

        dates = [convert_column(self._raw, Column(n, "date"), parse, faults) for n in self._at]
        faults.raise_any()
        days = [(last - first).days for first, last in zip(dates[0], dates[-1], strict=True)]
        times = [rows.columns[name] for name in self._at]
        spans = list(zip(times[0], times[-1], days, strict=True))
        is_one_day = len({*zip(rows.get("date"), dates[0], strict=True)}) == len(
            {*rows.get("date")}
        )
        if self._is_trips:
            rows.columns.pop("day", None)
            rows.columns["date"] = dates[0]
            rows.columns["unload_start"] = [end + DAY * later for _, end, later in spans]
        elif not is_one_day or any(later > (end <= start) for start, end, later in spans):
            warn(
                rows.file,
                "its times have several dates, but each time holds on every day of the week. "
                "Keep those that do, without their dates.",
            )


def _warn_of_bare_hours(rows: Rows, names: list[str]) -> None:
    """Numbers count as minutes, even where all look like hours or like 1700 for 17:00."""
    times = {time for name in names for time in rows.columns[name] if time}
    is_military = all(time % 100 < 60 for time in times) and max(times, default=0) > DAY
    if times and (max(times) <= LAST_HOUR or (is_military and "truck" not in rows)):
        warn(
            rows.file,
            f"its times count as minutes after midnight, so {max(times)} is {clock(max(times))}. "
            "Write them like 07:00.",
        )


def _require_same_times(rows: Rows, faults: Faults) -> None:
    """A planner who moves a trip may edit either column, and the edit must not get lost."""
    for shown, name in CLOCKS.items():
        for row, times in enumerate(zip(rows.get(shown), rows.get(name), strict=True)):
            if None not in times and times[0] != times[1]:
                fault = f"the {shown} {clock(times[0])} is not the {name} {times[1]}"
                remedy = f"Put the right time in {name}, and empty the {shown}."
                faults.add(rows.place(row), f"{fault}, which is {clock(times[1])}. {remedy}")


def _unload_after_midnight(rows: Rows, settings: TableSettings) -> None:
    """A trip that loads at 23:15 and unloads at 01:00 unloads at 25:00."""
    unloads, fault = rows.columns["unload_start"], "this trip unloads half a day before it loads."
    for row, (load, unload) in enumerate(zip(rows.columns["load_start"], unloads, strict=True)):
        is_night = None not in (load, unload) and load - unload > DAY / 2
        if is_night and is_mended(settings, rows.place(row), fault):
            unloads[row] += DAY
