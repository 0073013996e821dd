"""Times of day, as minutes after midnight, and cells that say yes or no."""

import datetime as dt
import re
from collections.abc import Callable

from planloop.tables.cells.dates import is_date
from planloop.tables.cells.numbers import is_gap, is_number
from planloop.tables.declaration import Cell
from planloop.tables.faults import AmbiguousCellError

_CLOCK = re.compile(
    r"(\d\d?)(?: ?[:h] ?([0-5]\d)(?::([0-5]\d)(?:[.,]\d+)?)?|h|(?= ?[ap]))"
    r" ?(?:([ap])\.?m\.?|h|uhr)?",
    re.ASCII,
)
# 0730 is left out, because it is more likely half past seven than minute 730.
_MINUTES = re.compile(r"(0|-?[1-9]\d{0,8}|[1-9][., ']\d{3})(?:[.,]0)?", re.ASCII)
_ROUND = re.compile(r"(0|[1-9]\d{2,3})[.,]00", re.ASCII)
_PADDED = re.compile(r"0\d{3}|0\d[.,]\d\d", re.ASCII)
_MOMENT = re.compile(
    r".{6,}?(?:t|,? +)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: *[ap]m)?) *(z|utc|gmt|[+-][\d:]+)?"
)
_YES = frozenset({"1", "true", "yes", "y", "x", "ja", "oui", "si", "sí", "wahr", "vrai"})
_NO = frozenset({"0", "false", "no", "n", "-", "nein", "non", "falsch", "faux"})


def parse_clock(cell: Cell) -> int:
    """The minutes after midnight that a cell spells.

    From 450, 7:30, 7h30 or 7:30 am. Seconds are rounded, and 25:00 is after midnight.
    """
    # A workbook shows 24:00 and later as a moment on the first days of its calendar.
    if isinstance(cell, dt.date) and cell.year <= 1900:
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        cell = moment - dt.datetime(1899, 12, 31)
    if isinstance(cell, dt.time):
        cell = dt.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, dt.timedelta):
        return round(cell.total_seconds() / 60)
    if isinstance(cell, int | float) and float(cell).is_integer():
        return int(cell)
    text = " ".join(str(cell).casefold().replace("\u2019", "'").split())
    if number := _MINUTES.fullmatch(text) or _ROUND.fullmatch(text):
        return int(re.sub("[., ']", "", number[1]))
    if (clock := _CLOCK.fullmatch(text)) and not (clock[4] and int(clock[1]) > 12):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups()[:3])
        if clock[4]:
            hours = hours % 12 + 12 * (clock[4] == "p")
        return 60 * hours + minutes + round(seconds / 60)
    raise ValueError("is not a time. Write it like 07:30, or 450 for the minutes after midnight.")


def is_clock(cell: Cell) -> bool:
    """Whether a cell can only be a time of day, and not a number."""
    if isinstance(cell, str):
        return bool(_CLOCK.fullmatch(" ".join(cell.casefold().split())))
    return not isinstance(cell, int | float)


def is_moment(cell: Cell) -> bool:
    """Whether a cell has both a date and a time of day."""
    if isinstance(cell, str):
        return bool(_MOMENT.fullmatch(cell.casefold())) and is_date(cell)
    return isinstance(cell, dt.datetime) and cell.year > 1900


def split_moment(cell: Cell) -> tuple[int, str]:
    """The minutes after midnight of a cell with a date, and its time zone as it is written."""
    found = _MOMENT.fullmatch(str(cell).casefold())
    return (parse_clock(found[1]), found[2] or "") if found else (0, "")


def parse_time(
    cell: Cell, as_number: Callable[[Cell], float | None], clocked: bool, unit: float | None = None
) -> float | None:
    """A number, or a time of day in a table that has any. None for no value.

    `unit` is the minutes in the unit of numbers, where the heading states one.
    """
    if is_gap(cell):
        return None
    is_stated = unit is not None and is_number(cell)
    if (clocked and not is_stated) or _PADDED.fullmatch(str(cell)):
        return float(parse_clock(cell))
    try:
        return None if (number := as_number(cell)) is None else number * (unit or 1)
    except AmbiguousCellError:
        raise
    except ValueError:
        raise ValueError("is not a time. Write it like 07:30, or as a number.") from None


def clock_text(minutes: float, seconds: bool = False) -> str:
    """Minutes after midnight as a time of day.

    Like 07:30, and 25:00 after midnight. Seconds are shown on request, where there are any.
    """
    whole, rest = divmod(round(60 * minutes), 60) if seconds else (round(minutes), 0)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{rest:02}" if rest else "")


def parse_flag(cell: Cell) -> bool:
    """Whether a cell says yes. Raises `ValueError` where it says neither yes nor no."""
    text = re.sub(r"[.,]0+$", "", str(cell).casefold())
    if text not in _YES | _NO:
        raise ValueError("is neither yes nor no. Write one of the two.")
    return text in _YES
