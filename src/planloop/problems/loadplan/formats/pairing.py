"""Which date a history's table has, and which lanes and options go with a day's volumes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.problems.loadplan.formats.sources import Source, only
from planloop.tables.cells.dates import date_in_name
from planloop.tables.history.day_files import FileDates


class Pairing:
    def __init__(
        self, sources: Sequence[Source], given: dt.date | None, tables: TableSettings
    ) -> None:
        self.given = given
        self.unused = dict.fromkeys(source for source in sources if source.role != "volumes")
        self._dates = FileDates([_dated(source.path) for source in sources], given, tables)
        self._homes: dict[tuple[str, Path, dt.date | None], list[Source]] = defaultdict(list)
        books = {source.path for source in sources if source.role == "volumes"}
        for source in self.unused:
            path = source.path.absolute()
            if source.path in books:
                self._homes[source.role, path, None].append(source)
            else:
                day = self.date_of(source) if date_in_name(path) else None
                self._homes[source.role, path.parent, day].append(source)

    def date_of(self, source: Source) -> dt.date:
        dated = _dated(source.path)
        try:
            return self._dates.of(dated)
        except InputError as error:
            shown = source.path if dated == source.path else dated.with_suffix("")
            raise InputError(str(error).replace(str(dated), str(shown), 1)) from None

    def table(self, role: str, volumes: Source, day: dt.date) -> Source | None:
        """The one in the same workbook, or else in the nearest folder: of this day, or undated."""
        path = volumes.path.absolute()
        for home in (path, *path.parents):
            for date in (day, None):
                if source := only(self._homes.get((role, home, date), [])):
                    self.unused.pop(source, None)
                    return source
        return None

    def excuse(self, volumes: Source) -> None:
        """The other tables of a day off are left out with it."""
        if self.given or date_in_name(_dated(volumes.path)):
            for role in ("lanes", "options"):
                self.table(role, volumes, self.date_of(volumes))


def _dated(file: Path) -> Path:
    """The file, or its folder where only that has a date in its name."""
    # Without a suffix of its own, the folder 24.03.2026 would lose its year.
    folder = Path(f"{file.absolute().parent}.folder")
    return folder if date_in_name(folder) and not date_in_name(file) else file
