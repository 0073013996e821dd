"""Read the user's files of one day or of many."""

import datetime as dt
import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.problem import Period
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.problems.loadplan.fingerprint import terminal_digest
from planloop.problems.loadplan.formats.allowed import listed_options
from planloop.problems.loadplan.formats.columns import TABLES
from planloop.problems.loadplan.formats.headings import units_in, warn_of_lane_columns
from planloop.problems.loadplan.formats.sources import TableFinder, TerminalSource, only
from planloop.problems.loadplan.formats.terminal_tables import build_terminal
from planloop.problems.loadplan.formats.volume_table import VolumeTable, read_volumes
from planloop.problems.loadplan.instance import Instance, Terminal
from planloop.tables.cells.dates import date_in_name
from planloop.tables.cells.units import StatedUnit, warn_of_mixed_units
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, NoRowsError, Place, quoted
from planloop.tables.files.text import read_bytes
from planloop.tables.header import best_header
from planloop.tables.history.day_files import FileDates, date_in_path
from planloop.tables.reader import check_rows, parse_table

_OTHER_HEADINGS = "If a table has other headings, map them with tables.columns."
_Content = tuple[bytes, str | None] | None
_Home = tuple[str, Path, dt.date | None]
"""A table's role, its workbook or folder, and the date in its name."""


class Pairing:
    """Finds the lanes and options that go with each day's volumes."""

    def __init__(
        self, sources: Sequence[TerminalSource], given: dt.date | None, tables: TableSettings
    ) -> None:
        self.given = given
        self.unused = dict.fromkeys(source for source in sources if source.role != "volumes")
        self.dates = FileDates([source.path for source in sources], given, tables, date_in_path)
        self._homes: dict[_Home, list[TerminalSource]] = defaultdict(list)
        self._books = books = Counter(each.path for each in sources if each.role == "volumes")
        for source in self.unused:
            path = source.path.absolute()
            if source.path in books:
                self._homes[source.role, path, None].append(source)
            else:
                day = self.dates.of(source.path) if date_in_name(path) else None
                self._homes[source.role, path.parent, day].append(source)

    def date_of(self, volumes: TerminalSource) -> dt.date:
        """The date of volumes without the column. Among several sheets, a sheet's name has it."""
        in_sheet = date_in_name(Path(f"{volumes.sheet}.sheet"))
        is_own = self._books[volumes.path] > 1 or not date_in_path(volumes.path)
        return self.dates.of(volumes.path, in_sheet if is_own else None)

    def table(self, role: str, volumes: TerminalSource, day: dt.date) -> TerminalSource | None:
        """A day's lanes or options: those in its workbook, or else in the nearest folder."""
        path = volumes.path.absolute()
        for home in (path, *path.parents):
            for date in (day, None):
                if source := only(self._homes.get((role, home, date), [])):
                    self.unused.pop(source, None)
                    return source
        return None

    def skip_day(self, volumes: TerminalSource) -> None:
        """Mark the other tables of a day without volumes as used, since they are left out too."""
        if self.given or date_in_path(volumes.path):
            for role in ("lanes", "options"):
                self.table(role, volumes, self.dates.of(volumes.path))


class Reader:
    """Reads a terminal's days. It caches what files held, so make a new one for each call."""

    def __init__(
        self, base: Instance | None, alternates: int | None, tables: TableSettings
    ) -> None:
        self._base = base.terminal if base else None
        self._base_units = base.stated if base else ()
        self._alternates, self._tables = alternates, tables
        self._files = TableFinder(tables)
        self._usual_ids = frozenset(base.terminal.commodities if base else ())
        self._read: dict[tuple[_Content, _Content], Terminal] = {}
        self._content = cache(_content)
        self._alike: dict[tuple[bytes, bytes], Terminal] = {}
        self._units: dict[_Content, tuple[StatedUnit, ...]] = {}
        """The unit of the capacity in each table of lanes."""

    def instance(self, path: Path) -> Instance:
        """The one day in a file, a workbook or a folder."""
        sources = self._files.sources([path])
        lanes, options, volumes = (
            only([source for source in sources if source.role == role]) for role in TABLES
        )
        if volumes is None:
            fault = "there is no volumes table. Add one: commodity, volume."
            raise InputError(f"{path}: {fault} {_OTHER_HEADINGS}")
        if self._base is None and None in (lanes, options):
            lacking = " or ".join(role for role in TABLES if role not in {s.role for s in sources})
            raise InputError(
                f"{path}: there is no {lacking} table. Name a folder or a workbook with lanes, "
                f"options and volumes. {_OTHER_HEADINGS} Volumes alone need --pipeline."
            )
        faults = Faults()
        try:
            table = self._volumes(volumes, faults)
        except InputError as error:
            faults.absorb(error)
            self._terminal(lanes, options, faults)
            raise faults.error() from None
        terminal = self._terminal(lanes, options, faults)
        stated = self._compare_units(lanes, table)
        if (count := len(set(filter(None, table.dates)))) > 1:
            raise faults.fatal(table.file, f"it holds {count} dates. Keep one, or ingest it.")
        places, size = table.places(terminal), len(terminal.commodities)
        days = [table.volumes(rows, places, size, faults) for _, rows in table.days()]
        faults.raise_any()
        return Instance(terminal, days[0], stated)

    def periods(self, paths: Sequence[Path], date: dt.date | None) -> list[Period[Instance]]:
        """The days in these files, oldest first."""
        sources = self._files.sources(paths)
        pairing = Pairing(sources, date, self._tables)
        faults = Faults()
        days: dict[dt.date, tuple[TerminalSource, Instance]] = {}
        for source in (each for each in sources if each.role == "volumes"):
            try:
                for day, instance in self._days(source, pairing, faults):
                    if (other := days.setdefault(day, (source, instance))[0]) != source:
                        faults.add(Place(str(source)), f"{day} is also in {other}. Keep one.")
            except NoRowsError:
                say(f"{source} has no volumes, so it is left out.")
                pairing.skip_day(source)
            except InputError as error:
                faults.absorb(error)
        faults.raise_any()
        if not days:
            fault = "there are no volumes. Add them: date, commodity, volume."
            raise InputError(f"{paths[0]}: {fault} {_OTHER_HEADINGS}")
        for source in pairing.unused:
            fault = f"these {source.role} go with no day's volumes."
            faults.add(Place(str(source)), f"{fault} Put them beside those, or remove them.")
        faults.raise_any()
        return [Period(day, days[day][1]) for day in sorted(days)]

    def _days(
        self, source: TerminalSource, pairing: Pairing, faults: Faults
    ) -> Iterator[tuple[dt.date, Instance]]:
        table = self._volumes(source, faults)
        places = lru_cache(2)(table.places)
        for own, rows in table.days():
            day = own or pairing.date_of(source)
            if pairing.given not in (None, day):
                fault = f"the date {day} is not the given {pairing.given}. Leave out --date."
                raise faults.fatal(table.file.at(int(table.lines[rows[0]])), fault)
            lanes, options = (pairing.table(role, source, day) for role in ("lanes", "options"))
            terminal = self._terminal(lanes, options, Faults())
            self._compare_units(lanes, table)
            volumes = table.volumes(rows, places(terminal), len(terminal.commodities), faults)
            yield day, Instance(terminal, volumes)

    def _compare_units(
        self, lanes: TerminalSource | None, table: VolumeTable
    ) -> tuple[StatedUnit, ...]:
        """The units that a day states, with a warning where they or the base's differ."""
        stated = (*self._units.get(self._content(lanes), ()), *table.stated)
        warn_of_mixed_units([*self._base_units, *stated])
        return stated

    def _volumes(self, source: TerminalSource, faults: Faults) -> VolumeTable:
        sheets = self._files.sheets(source)
        return read_volumes(source.path, sheets, self._tables, self._usual_ids, faults)

    def _terminal(
        self, lanes: TerminalSource | None, options: TerminalSource | None, faults: Faults
    ) -> Terminal:
        if lanes is None and options is None and self._base is not None:
            return self._base
        # Many days bring a copy of the same tables.
        if (content := (self._content(lanes), self._content(options))) not in self._read:
            rows = self._rows(lanes, faults), self._rows(options, faults)
            terminal = build_terminal(*rows, self._base, self._alternates, faults)
            if lanes and self._base and not options:
                _warn_of_closed(lanes, terminal, self._base)
            listed = listed_options(terminal)
            key = terminal_digest(terminal), listed.lane.tobytes() + listed.diversion_cost.tobytes()
            self._read[content] = self._alike.setdefault(key, terminal)
        return self._read[content]

    def _rows(self, source: TerminalSource | None, faults: Faults) -> Rows | None:
        if source is None:
            return None
        table = TABLES[source.role]
        try:
            rows = parse_table(source.path, table, self._tables, faults, self._files.sheets(source))
        except InputError as error:
            faults.absorb(error)
            raise faults.error() from None
        check_rows(rows, table, faults)
        if header := best_header(self._files.sheets(source), table, self._tables):
            warn_of_lane_columns(header, rows, self._tables)
            self._units[self._content(source)] = units_in(header)
        return rows


def _content(source: TerminalSource | None) -> _Content:
    return (hashlib.sha256(read_bytes(source.path)).digest(), source.sheet) if source else None


def _warn_of_closed(lanes: TerminalSource, terminal: Terminal, base: Terminal) -> None:
    """A misspelt lane would else divert its volume unseen."""
    if closed := sorted(set(base.lanes) - set(terminal.lanes)):
        more = f" and {len(closed) - 1} more" if closed[1:] else ""
        fault = f"it lacks the base's lane {quoted(closed[0])}{more}, which nothing may take."
        warn(lanes, f"{fault} Add the rows or, if that is meant, give the day its own options.")
