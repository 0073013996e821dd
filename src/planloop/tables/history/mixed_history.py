"""Gather a history whose files are whole days, or tables of dated rows."""

import datetime as dt
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.tables.declaration import Rows
from planloop.tables.faults import Faults, NoRowsError, Place
from planloop.tables.history.day_files import FileDates

DayT = TypeVar("DayT")


def gather(
    files: Sequence[Path],
    dates: FileDates,
    read: Callable[[Path], DayT | list[Rows]],
    content: str,
    faults: Faults,
    on_day: Callable[[Path, DayT], None] = lambda *_: None,
) -> tuple[dict[dt.date, DayT], list[Rows]]:
    """The whole days and the tables. A whole day may not be given again by either.

    `read` returns a file's whole day, or else its tables of dated rows.
    """
    days: dict[dt.date, DayT] = {}
    sources: dict[dt.date, Path] = {}
    parts: list[Rows] = []
    for path in files:
        try:
            if isinstance(found := read(path), list):
                parts += found
            elif (day := dates.of(path)) in days:
                faults.add(Place(str(path)), _taken(day, sources[day]))
            else:
                days[day], sources[day] = found, path
                on_day(path, found)
        except NoRowsError:
            say(f"{path} has no {content}, so it is left out.")
        except InputError as error:
            faults.absorb(error)
    for part in parts:
        for day in days.keys() & set(part.columns["date"]):
            faults.add(part.place(part.columns["date"].index(day)), _taken(day, sources[day]))
    return days, parts


def _taken(day: dt.date, source: Path) -> str:
    return f"{day} is already given in full by {source}. Keep one of the two."
