"""Dates in their usual spellings, in cells and in file names."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from planloop.tables.declaration import Cell
from planloop.tables.faults import AmbiguousCellError

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*\.?,? *"
    r"|^(mo|di|mi|do|fr|sa|so)\b\.?,? *"
)
_TIME = re.compile(
    r"(t|,? +)\d\d?:\d\d(:\d\d([.,]\d+)?)? *([ap]m)? *(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
)
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b")
_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d(?:\d{4}|[-_. ]\d\d?[-_. ]\d\d?)"
    r"|\d\d?[-_. ]\d\d?[-_. ](?:19|20)\d\d)(?!\d)"
)
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
_EXCEL_DAYS = range(20_000, 80_000)


class Dates:
    """A column's distinct cells, and what they show about the order of day and month."""

    def __init__(self, cells: Iterable[Cell], assumed: str | None, is_1904: bool = False) -> None:
        """`is_1904` is for a workbook whose day numbers count from that year."""
        day_zero = dt.date(1904, 1, 1) if is_1904 else _EXCEL_DAY_ZERO
        self._readings = {cell: _readings(cell, day_zero) for cell in set(cells)}
        shown = {order for each in self._readings.values() if len(each) == 1 for order in each}
        shown &= {"dmy", "mdy"}
        self._mixed = len(shown) > 1
        self._order = shown.pop() if len(shown) == 1 else assumed

    def parse(self, cell: Cell) -> dt.date | None:
        """The date in one of the column's cells, or None for an empty one. Raises `ValueError`."""
        readings = self._readings[cell]
        if cell == "":
            return None
        if not readings:
            raise ValueError("is not a date. Write it like 2026-03-24.")
        if self._mixed and "" not in readings:
            if self._order not in readings:
                raise ValueError(
                    "is in a column that has both day first and month first. "
                    "Write all dates like 2026-03-24."
                )
            return readings[self._order]
        if self._order in readings:
            return readings[self._order]
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        # Nobody writes the month first with dots.
        if "dmy" in readings and re.match(r"\D*\d+\.", str(cell)):
            return readings["dmy"]
        choices = " or ".join(map(str, dict.fromkeys(readings.values())))
        raise AmbiguousCellError(
            f"could be {choices}. Set tables.date_order to dmy or mdy, or write it like 2026-03-24."
        )


def date_in_name(path: Path) -> str | None:
    """The part of a file's name that spells a date, where exactly one does."""
    found = _IN_NAME.findall(path.stem)
    return found[0] if len(found) == 1 else None


def is_date(cell: Cell) -> bool:
    """Whether a cell is a date in either order of day and month."""
    return bool(_readings(cell))


def _readings(cell: Cell, day_zero: dt.date = _EXCEL_DAY_ZERO) -> dict[str, dt.date]:
    """The dates that a cell can mean, by order. The order is "" where the spelling fixes it."""
    if isinstance(cell, dt.date):
        return {"": dt.date(cell.year, cell.month, cell.day)}
    text = unicodedata.normalize("NFKD", str(cell)[:80]).casefold()
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text) and int(text[:5]) in _EXCEL_DAYS:
        return {"": day_zero + dt.timedelta(int(text[:5]))}
    text = _FILLER.sub("", _TIME.sub("", _WEEKDAY.sub("", text)))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0|t\d{4,6}z?)?", text):
        text = "-".join(compact.groups()[:3])
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = {"": (first, second, third)}
    elif first.isalpha():
        orders = {"": (third, first, second)}
    elif second.isalpha():
        orders = {"": (third, second, first)}
    else:
        orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
        if re.fullmatch(r"\d\d-\d\d-\d\d", text):
            orders["ymd"] = (first, second, third)
    return {order: date for order, fields in orders.items() if (date := _date(*fields))}


def _date(year: str, month: str, day: str) -> dt.date | None:
    if month.isalpha():
        fits = [
            number
            for number, names in enumerate(_MONTHS, 1)
            if any(name.startswith(month) for name in names.split())
        ]
        month = str(fits[0]) if len(fits) == 1 and len(month) >= 3 else ""
    try:
        century = (2000 if int(year) < 70 else 1900) if len(year) == 2 else 0
        date = dt.date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if 1900 <= date.year < 2200 else None
