"""Find out which of the user's files and sheets hold lanes, options and volumes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import mark_read
from planloop.problems.loadplan.formats.columns import PLAN, TABLES, VOLUMES
from planloop.tables.cells.dates import date_in_name
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import bare, best_header, missing
from planloop.tables.history.day_files import TABLE_SUFFIXES, list_files, warn_of_file


@dataclass(frozen=True)
class TerminalSource:
    """One table of a terminal: a file, or a sheet of a workbook."""

    role: str
    """A key of `TABLES`."""
    path: Path
    sheet: str | None = None
    """In a workbook of several."""

    def __str__(self) -> str:
        return str(self.path) if self.sheet is None else f"{self.path}, sheet {self.sheet!r}"


class TableFinder:
    """Finds the tables in files. It caches one file at a time, since a history may be large."""

    def __init__(self, settings: TableSettings) -> None:
        self._settings = settings
        self._open: dict[Path, list[Sheet]] = {}

    def sources(self, paths: Sequence[Path]) -> list[TerminalSource]:
        """The tables in these files and folders, but for those in `tables.unused`."""
        files, named = list_files(paths, TABLE_SUFFIXES, self._settings), set(paths)
        return [source for file in files for source in self._sources(file, file in named)]

    def sheets(self, source: TerminalSource) -> list[Sheet]:
        """The cells of one table."""
        return [each for each in self._read(source.path) if source.sheet in (None, each.name)]

    def _read(self, path: Path) -> list[Sheet]:
        if path not in self._open:
            self._open.clear()
            self._open[path] = read_sheets(path, self._settings)
        return self._open[path]

    def _sources(self, path: Path, is_named: bool) -> list[TerminalSource]:
        sheets = self._read(path)
        if len(sheets) < 2 or not sheets[0].name:
            names = [path.stem, *(sheet.name for sheet in sheets[:1])]
            if role := self._role(sheets, names):
                return [TerminalSource(role, path)]
            if is_named or (date_in_name(path) and not self._is_plan(sheets)):
                # Reading it tells the user which column it lacks.
                return [TerminalSource("volumes", path)]
            if not self._is_plan(sheets):
                self._refuse_broken(sheets, path)
                warn_of_file(path, "is none of a terminal's tables", self._settings)
            return []
        # The list also holds columns, and one that is called `lanes` must not hide that table.
        unused = set(map(bare, self._settings.unused)) - TABLES.keys()
        sheets = [sheet for sheet in sheets if bare(sheet.name) not in unused]
        roles = {sheet.name: self._role([sheet], [sheet.name]) for sheet in sheets}
        if not any(roles.values()) and (is_named or _named([path.stem]) or date_in_name(path)):
            return [TerminalSource(_named([path.stem]) or "volumes", path)]
        for sheet in sheets:
            # The tables of a copy of an earlier workbook are used without being read again.
            if roles[sheet.name] or self._is_plan([sheet]):
                mark_read(sheet.place)
            else:
                self._refuse_broken([sheet], sheet.place)
        return [TerminalSource(role, path, name) for name, role in roles.items() if role]

    def _role(self, sheets: Sequence[Sheet], names: Sequence[str]) -> str | None:
        """By its columns. A table that lacks some goes by its name, to be refused as that."""
        named, header = _named(names), best_header(sheets, VOLUMES, self._settings)
        volumes = set(header.matches if header else ())
        # Most files of a history end here, which spares the search for two other headers.
        if header and not missing(header, VOLUMES) and len(header.headings) == len(volumes):
            return "volumes"
        lanes, options = self._columns(sheets, "lanes"), self._columns(sheets, "options")
        if {"commodity", "volume"} <= volumes and (named == "volumes" or "lane" not in options):
            return named if named == "options" and "terminal" in options else "volumes"
        if "capacity" in lanes and "commodity" not in options and lanes & {"lane", "terminal"}:
            return "lanes"
        if "commodity" in options and options & {"lane", "terminal"} and "volume" not in volumes:
            return "volumes" if named == "volumes" and "lane" not in options else "options"
        return named

    def _columns(self, sheets: Sequence[Sheet], role: str) -> set[str]:
        header = best_header(sheets, TABLES.get(role, PLAN), self._settings)
        return set(header.matches) if header else set()

    def _is_plan(self, sheets: Sequence[Sheet]) -> bool:
        return {"lane", "count"} <= self._columns(sheets, "plan")

    def _refuse_broken(self, sheets: Sequence[Sheet], place: object) -> None:
        """A plan or a note may lie beside the tables, but a broken day must not get lost."""
        if found := self._columns(sheets, "volumes") - {"date"}:
            raise InputError(
                f"{place}: it has a column {min(found)!r}, but is none of a terminal's tables. "
                "Map its other headings with tables.columns, name it lanes, options or volumes, "
                "or list it in tables.unused."
            )


def only(sources: Sequence[TerminalSource]) -> TerminalSource | None:
    """The one source, or None. Raises where there are several."""
    if len(sources) > 1:
        first, second = sources[:2]
        raise InputError(f"{first} and {second} each hold {first.role}. Keep one of the two.")
    return sources[0] if sources else None


def _named(names: Sequence[str]) -> str | None:
    found = (re.match("(lane|option|volume)s?(?![a-z])", bare(name)) for name in names)
    return next((f"{match[1]}s" for match in found if match), None)
