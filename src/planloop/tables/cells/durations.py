"""Lengths of time, and the units that headings and cells state. All become minutes."""

import datetime as dt
import re
from collections.abc import Callable

from planloop.tables.declaration import Cell
from planloop.tables.faults import AmbiguousCellError

_UNITS = {
    1 / 60_000: "ms milliseconds",
    1 / 60: "s sec secs sek second seconds sekunden secondes segundos secondi seconden",
    1.0: "m min mins minute minutes minuten minutos minuti",
    60.0: "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur",
    1440.0: "d day days tag tage jour jours dias giorni dagen",
}
_MINUTES_IN = {word: minutes for minutes, words in _UNITS.items() for word in words.split()}
_NO_UNITS = ("day", "tag", "jour", "heure", "hora")
_LONG_MINUTES = 120
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_BRACKETS = re.compile(r"[(\[\uff08](.*?)[)\]\uff09]")
_COLONS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?", re.ASCII)
_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.? ?", re.ASCII)


def unit_of(heading: str) -> float | None:
    """The minutes in the unit of time that a heading states, as in `stop (h)` or `stop_hours`."""
    bracketed = [word for text in _BRACKETS.findall(heading) for word in _WORD.findall(text)]
    # In `min/day` the first word is the unit, and in `time of day` there is none.
    words = bracketed or [w for w in _WORD.findall(heading)[-1:] if w.lower() not in _NO_UNITS]
    if "mm:ss" in heading.casefold().replace("h:mm:ss", ""):
        return 1.0
    return next((_MINUTES_IN[w] for w in map(str.casefold, words) if w in _MINUTES_IN), None)


def is_duration(cell: Cell) -> bool:
    """Whether a cell brings its own unit, as 0:30 and 30 min do."""
    return _own_minutes(cell) is not None


def parse_duration(
    cell: Cell, as_number: Callable[[Cell], float | None], heading: str, unit: float | None
) -> float | None:
    """The minutes in a cell, or None for no value. A bare number is in `unit`, given in minutes."""
    if (minutes := _own_minutes(cell)) is None:
        try:
            return None if (number := as_number(cell)) is None else number * (unit or 1)
        except AmbiguousCellError:
            raise
        except ValueError:
            raise ValueError("is not a number or a duration. Write it like 15 or 0:15.") from None
    # A spreadsheet takes 7:30 for hours and minutes, whatever the heading says.
    if re.search("(?<!h:)mm:ss|min:s", heading.casefold()):
        return minutes / 60 if str(cell).count(":") == 1 else minutes
    is_long = minutes >= _LONG_MINUTES and (unit_of(heading) or 60) <= 1
    if is_long and re.fullmatch(r"\d+:\d\d", str(cell)):
        raise AmbiguousCellError("could be hours or minutes. Head its column (h:mm) or (mm:ss).")
    return minutes


def _own_minutes(cell: Cell) -> float | None:
    if isinstance(cell, dt.time):
        cell = dt.datetime.combine(dt.date.min, cell) - dt.datetime.min
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / 60
    if not isinstance(cell, str):
        return None
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1:\2", " ".join(cell.casefold().split()))
    # pandas writes 0 days 01:30:00.
    if colons := _COLONS.fullmatch(text.removeprefix("0 days ").removesuffix("h").rstrip()):
        return 60 * int(colons[1]) + int(colons[2]) + float(colons[3] or 0) / 60
    # ISO 8601 writes PT1H30M.
    parts = _PART.findall(text := text.removeprefix("pt"))
    if not parts or _PART.sub("", text) or any(unit not in _MINUTES_IN for _, unit in parts):
        return None
    return sum(float(number.replace(",", ".")) * _MINUTES_IN[unit] for number, unit in parts)
