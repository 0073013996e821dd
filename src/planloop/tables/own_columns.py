"""Read a table with the user's own columns: its cells first, and their values once typed."""

import datetime as dt
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.dates import Dates, is_date
from planloop.tables.cells.durations import is_duration, parse_duration, unit_of
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.numbers import Numbers, is_gap, is_number
from planloop.tables.declaration import Cell, Column, Rows
from planloop.tables.faults import AmbiguousCellError, Faults, Place, quoted
from planloop.tables.files.sheets import Record, Sheet, read_sheets
from planloop.tables.files.workbook import UnderNumber
from planloop.tables.header import Header, bare
from planloop.tables.own_header import SeveralTablesError, find_own_headers
from planloop.tables.reader import assumed_mark, convert_column, read_body

Kind: TypeAlias = Literal[
    "text", "number", "integer", "date", "datetime", "boolean", "minutes", "hours"
]
ColumnFaults: TypeAlias = dict[str, list[tuple[Place, str]]]
"""Faults by column. They need not refuse a file if nothing reads that column."""

UNITS: dict[Kind, float] = {"minutes": 1, "hours": 60}
"""The kinds that are durations, each with the minutes in its unit."""

# Leading zeros, or more digits than a float holds.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_TIME_OF_DAY = re.compile(r"(?<![0-9:+-])(?!00?:00(?!:(?!00)))[0-9][0-9]?:[0-9]{2}")
# Ids such as 1-2-10 and 1.2.10 could be dates too, but seldom are.
_PLAINLY_DATE = re.compile(r".*([0-9]{4}|[^\W\d]{3}|/).*|\d\d\.\d\d\.\d\d")
_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True)
_TRUTH |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)
# These are booleans only where declared, since a model may compare them with "yes".
_ANSWERS = dict.fromkeys(("yes", "y", "ja", "j", "oui", "sí", "sì", "si", "sim"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "nein", "non", "não", "nee"), False)
_BOOLEANS = _TRUTH | _ANSWERS | {"1": True, "0": False}
_LARGEST_INTEGER = 2**53 - 1
_INFINITY = re.compile(r"([+\u2212-]?)(inf|infinity|∞)", re.IGNORECASE)
_CLOCK_IN_DATE = re.compile(
    r"(?:t|,? +)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([ap]m)? *(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_COMPACT_CLOCK = re.compile(r"(?<=^\d{8}t)(\d\d)(\d\d)(\d\d)?")
_DAY_NUMBER = re.compile(r"\d{5}[.,](\d+)")
# Headings that differ in these are not spellings of one name: A+ and A-, or 1.1 and 11.
_SIGNS = re.compile(r"\d+|[+<>%$€£¥]|^-|-$")
_WITH_UNIT = re.compile(r"-?[$€£¥] ?-?[\d.,]+|-?[\d.,]+( ?[$€£¥%]| [^\W\d]{1,3})")


@dataclass(frozen=True)
class Cells:
    """A file's cells under their headings, before any column has a type."""

    rows: Rows
    sheet: Sheet
    faults: ColumnFaults

    def renamed(self, names: Iterable[str]) -> "Cells":
        """With these names for the headings that differ only in case, spaces or punctuation."""
        columns, known = self.rows.columns, dict.fromkeys(names)
        new: dict[str, str] = {}
        for name in (name for name in known if name not in columns):
            fits = [old for old in columns if old not in known and _is_spelling(old, name)]
            if len(fits) == 1:
                new.setdefault(fits[0], name)
        rows = replace(self.rows, columns={new.get(old, old): columns[old] for old in columns})
        return Cells(rows, self.sheet, {new.get(old, old): f for old, f in self.faults.items()})


def read_cells(
    path: Path, settings: TableSettings, faults: Faults, expected: Collection[str] = ()
) -> Cells:
    """The cells of a table on one sheet, all of whose columns must be sound."""
    cells, *others = read_sheet_cells(path, settings, faults, expected)
    if others:
        raise SeveralTablesError(path, (each.sheet for each in (cells, *others)))
    for place, text in (found[0] for found in cells.faults.values()):
        raise faults.fatal(place, text)
    return cells


def read_sheet_cells(
    path: Path,
    settings: TableSettings,
    faults: Faults,
    expected: Collection[str] = (),
    only: str | None = None,
) -> list[Cells]:
    """The cells of each sheet that has the table. A text file has one.

    `expected` are headings that the table had elsewhere, which help to find the header. `only`
    names the sheet, in a workbook of several tables.
    """
    wanted = [*expected, *settings.columns.values()]
    sheets = [sheet for sheet in read_sheets(path, settings) if only in (None, sheet.name)]
    headers = find_own_headers(path, sheets, wanted)
    return [_cells_under(header, sheet, settings, faults) for sheet, header in headers]


def _cells_under(header: Record, sheet: Sheet, settings: TableSettings, faults: Faults) -> Cells:
    line, headings = header[0], [as_text(cell) for cell in header[1]]
    found: ColumnFaults = {}
    own_names = {bare(theirs): name for name, theirs in settings.columns.items()}
    positions: dict[str, list[int]] = {}
    for at, heading in enumerate(headings[: max(at for at, h in enumerate(headings, 1) if h)]):
        name = own_names.get(bare(heading), " ".join(heading.split())) or f"Unnamed: {at}"
        if name in positions:
            fault = f"two columns are named {quoted(name)}. Rename one."
            found[name] = [(sheet.place.at(line), fault)]
            name = f"{name} (column {at + 1})"
        positions[name] = [at]
    rows = read_body(Header(sheet, line, headings, positions, frozenset(positions)), faults)
    for number, cells in sheet.records() if sheet.delimiter is None else ():
        for name, (at,) in positions.items():
            if number > line and at < len(cells) and type(cells[at]) is UnderNumber:
                fault = f"the {name} is merged over several rows, so it may be their total."
                place = sheet.place.at(number)
                found.setdefault(name, []).append((place, f"{fault} Give each row its own."))
    for name, (at,) in positions.items():
        if not headings[at] and all(cell == "" for cell in rows.columns[name]):
            del rows.columns[name]
    _warn_of_cells_beyond(len(positions), sheet, set(rows.lines))
    return Cells(rows, sheet, found)


def _warn_of_cells_beyond(width: int, sheet: Sheet, lines: Collection[int]) -> None:
    for line, cells in sheet.records():
        for at in range(width, len(cells)):
            if line in lines and cells[at] != "":
                warn(
                    sheet.place, f"column {at + 1} has no heading, so it is not used. Give it one."
                )


def _is_spelling(heading: str, name: str) -> bool:
    signs = _SIGNS.findall(heading), _SIGNS.findall(name)
    return bare(heading) == bare(name) != "" and (signs[0] == signs[1] or not all(signs))


def infer_kind(cells: Collection[Cell]) -> Kind | None:
    """What most of a column's distinct cells are, or None where they are all empty.

    Most, so that one `12 kg` is reported as a fault, and does not turn the column into text.
    """
    values = [cell for cell in cells if not is_gap(cell)]
    if not values:
        return None
    if any(map(is_code, values)):
        return "text"
    if all(str(cell).casefold() in _TRUTH for cell in values):
        return "boolean"
    if 2 * sum(map(is_number, values)) >= len(values):
        return "number"
    if any(map(_has_time, values)):
        return "text"
    return "date" if 2 * sum(map(_is_plainly_date, values)) > len(values) else "text"


def is_code(cell: Cell) -> bool:
    """Whether a cell of digits would lose some as a number."""
    return isinstance(cell, str) and _CODE.fullmatch(cell) is not None


def is_infinity(cell: Cell) -> bool:
    """Whether a cell says `inf`, `-inf` or `∞`."""
    return isinstance(cell, str) and _INFINITY.fullmatch(cell) is not None


def truth_of(text: str) -> bool | None:
    """What a word like `true`, `no` or `1` says, or None for any other."""
    return _BOOLEANS.get(text.casefold())


def has_unit(text: str) -> bool:
    """Whether a text is like `$2.50`, `15%` or `12 kg`."""
    return _WITH_UNIT.fullmatch(text) is not None


def typed_rows(
    cells: Cells,
    kinds: Mapping[str, Kind],
    settings: TableSettings,
    remedies: Mapping[str, str],
    verbatim: Mapping[str, Collection[Cell]],
) -> tuple[Rows, ColumnFaults]:
    """The values of the columns in `kinds`, and their faults.

    `remedies` say how to retype the columns that were only guessed. `verbatim` has, by column,
    the cells of text that `as_text` must not tidy.
    """
    raw, faults = cells.rows, {}
    rows = Rows(raw.file, raw.lines, {name: raw.columns[name] for name in kinds})
    numbers = {
        name: Numbers(
            rows.columns[name], Column(name, "integer" if kind == "integer" else "number")
        )
        for name, kind in kinds.items()
        if kind in ("number", "integer", *UNITS)
    }
    mark = assumed_mark(cells.sheet, settings, list(numbers.values()))
    for name, kind in kinds.items():
        parse: Callable[[Cell], Any] = partial(_text, verbatim.get(name, ()))
        if kind == "boolean":
            parse = _truth
        elif kind in ("date", "datetime"):
            dates = Dates(rows.columns[name], settings.date_order, cells.sheet.is_1904)
            parse = partial(_date, dates, kind == "datetime")
        elif name in numbers:
            parse = partial(_number, numbers[name], mark, name, kind, name in remedies)
            if kind in UNITS:
                parse = partial(_past_a_day, parse, cells.sheet.is_1904)
        parse, found = partial(_with_remedy, parse, remedies.get(name)), _KeptFaults()
        rows.columns[name] = convert_column(rows, Column(name, "id", blank=True), parse, found)
        if name in cells.faults:
            rows.unread.update((name, row) for row in range(len(rows)))
        if kept := [*cells.faults.get(name, ()), *found.kept]:
            faults[name] = kept
    return rows, faults


def stated_unit(heading: str) -> Kind | None:
    """The kind of duration that a heading such as `hours` or `setup (min)` states."""
    return next((kind for kind, unit in UNITS.items() if unit == unit_of(f"in {heading}")), None)


def as_duration(cell: Cell, heading: str, kind: Kind) -> float:
    """A cell like 1:30 or `90 min`, in the unit of this kind."""
    return (parse_duration(cell, lambda _: None, heading, 1) or 0.0) / UNITS[kind]


def time_of_day(cell: Cell) -> str:
    """The time in a date's cell, like 08:30, with seconds and a zone where it has them."""
    text = str(cell).casefold()
    if fraction := _DAY_NUMBER.fullmatch(text):
        seconds = min(round(86_400 * float(f"0.{fraction[1]}")), 86_399)
        return as_text(dt.timedelta(seconds=seconds))
    text = _COMPACT_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), text)
    if not (clock := _CLOCK_IN_DATE.search(text)):
        return "00:00"
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
    rest = f":{float((clock[3] or '0').replace(',', '.')):09.6f}".rstrip("0").rstrip(".")
    zone = "+00:00" if clock[5] in ("z", "utc", "gmt") else clock[5] or ""
    return f"{hours:02}:{clock[2]}{rest.removesuffix(':00')}{zone}"


def as_text(cell: Cell) -> str:
    """A cell as a clean text file would spell it."""
    if isinstance(cell, dt.datetime):
        day = cell.date().isoformat()
        return f"{day} {as_text(cell.time())}" if _has_time(cell) else day
    if isinstance(cell, dt.time):
        return cell.isoformat("seconds" if cell.second else "minutes")
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return parse_id(cell).replace("\r\n", "\n").replace("\r", "\n")


class _KeptFaults(Faults):
    """Faults that raise nothing, however many they are."""

    def __init__(self) -> None:
        super().__init__()
        self.kept: list[tuple[Place, str]] = []

    def add(self, place: Place, text: str) -> None:
        self.kept.append((place, text))


def _text(verbatim: Collection[Cell], cell: Cell) -> str:
    return str(cell) if cell in verbatim else as_text(cell)


def _with_remedy(parse: Callable[[Cell], Any], remedy: str | None, cell: Cell) -> Any:
    try:
        return parse(cell)
    except ValueError as error:
        if remedy is None or isinstance(error, AmbiguousCellError):
            raise
        raise ValueError(f"{error} {remedy}") from None


def _number(
    numbers: Numbers, mark: str | None, name: str, kind: Kind, guessed: bool, cell: Cell
) -> float | None:
    if kind != "integer" and is_infinity(cell):
        return -math.inf if str(cell)[0] in "-\u2212" else math.inf
    if kind != "integer" and not is_number(cell) and is_duration(cell):
        if unit := kind if kind in UNITS else stated_unit(name):
            return as_duration(cell, name, unit)
        raise AmbiguousCellError(
            f"is a duration among bare numbers. Set problem.types.{name} to minutes or hours."
        )
    if guessed and is_code(cell):
        raise ValueError("looks like an id, in a column that has held numbers.")
    value = numbers.parse(cell, mark)
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise ValueError("is too large a whole number.")
    return value


def _past_a_day(parse: Callable[[Cell], Any], is_1904: bool, cell: Cell) -> Any:
    """Under the format h:mm, a workbook has 26 hours as 02:00 on the first day of its calendar."""
    zero = dt.datetime(1904, 1, 1) if is_1904 else dt.datetime(1899, 12, 31)
    if isinstance(cell, dt.date):
        clock = cell.time() if isinstance(cell, dt.datetime) else dt.time()
        # Excel counts a 29 February 1900, so later days would be off by one.
        if 0 <= (length := dt.datetime.combine(cell, clock) - zero).days < 60:
            return parse(length)
    return parse(cell)


def _date(dates: Dates, with_time: bool, cell: Cell) -> str | None:
    if is_gap(cell):
        return None
    return f"{dates.parse(cell)} {time_of_day(cell)}" if with_time else str(dates.parse(cell))


def _truth(cell: Cell) -> bool | None:
    if (truth := truth_of(as_text(cell))) is None and not is_gap(cell):
        raise ValueError("is neither true nor false, nor yes or no. Correct it.")
    return truth


def _has_time(cell: Cell) -> bool:
    if isinstance(cell, dt.datetime):
        return cell.time() != dt.time()
    return isinstance(cell, str) and _TIME_OF_DAY.search(cell) is not None


def _is_plainly_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not is_number(cell) and bool(_PLAINLY_DATE.fullmatch(cell)) and is_date(cell)
    return isinstance(cell, dt.date)
