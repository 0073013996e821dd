"""Read a table with the user's own columns: its cells first, and their values once typed."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

from planloop.core.settings import TableSettings
from planloop.tables.cells.dates import Dates, is_date
from planloop.tables.cells.ids import parse_id
from planloop.tables.cells.numbers import Numbers, is_gap, is_number
from planloop.tables.declaration import Cell, Column, Rows
from planloop.tables.faults import AmbiguousCellError, Faults, quoted
from planloop.tables.files.sheets import Sheet, read_sheets
from planloop.tables.header import Header, bare
from planloop.tables.own_header import find_own_header
from planloop.tables.reader import assumed_mark, convert_column, read_body

Kind: TypeAlias = Literal["text", "number", "integer", "date", "boolean"]

# Leading zeros, or more digits than a float holds.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_TIME_OF_DAY = re.compile(r"(?<![0-9:+-])(?!00?:00(?!:(?!00)))[0-9][0-9]?:[0-9]{2}")
# Ids such as 1-2-10 and 1.2.10 could be dates too, but seldom are.
_PLAINLY_DATE = re.compile(r".*([0-9]{4}|[^\W\d]{3}|/).*|\d\d\.\d\d\.\d\d")
_TRUTH = dict.fromkeys(("true", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar"), True)
_TRUTH |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), False)
_LARGEST_INTEGER = 2**53
_WITH_UNIT = re.compile(r"-?[$€£¥] ?-?[\d.,]+|-?[\d.,]+( ?[$€£¥%]| [^\W\d]{1,3})")


@dataclass(frozen=True)
class Cells:
    """A file's cells under their headings, before any column has a type."""

    rows: Rows
    sheet: Sheet

    def renamed(self, names: Iterable[str]) -> "Cells":
        """With these names for the headings that differ only in case, spaces or punctuation."""
        columns = self.rows.columns
        for name in names:
            fits = [heading for heading in columns if bare(heading) == bare(name) != ""]
            if len(fits) == 1:
                columns = {name if old == fits[0] else old: columns[old] for old in columns}
        return replace(self, rows=replace(self.rows, columns=columns))


def read_cells(
    path: Path, settings: TableSettings, faults: Faults, expected: Collection[str] = ()
) -> Cells:
    """`expected` are headings that the table had elsewhere, which help to find the header."""
    wanted = [*expected, *settings.columns.values()]
    sheet, (line, cells) = find_own_header(path, read_sheets(path, settings), wanted)
    headings = [as_text(cell) for cell in cells]
    own_names = {bare(theirs): name for name, theirs in settings.columns.items()}
    positions: dict[str, list[int]] = {}
    for at, heading in enumerate(headings[: max(at for at, h in enumerate(headings, 1) if h)]):
        name = own_names.get(bare(heading), " ".join(heading.split())) or f"Unnamed: {at}"
        if name in positions:
            fault = f"two columns are named {quoted(name)}. Rename one."
            raise faults.fatal(sheet.place.at(line), fault)
        positions[name] = [at]
    rows = read_body(Header(sheet, line, headings, positions), faults)
    for name, (at,) in positions.items():
        if not headings[at] and all(cell == "" for cell in rows.columns[name]):
            del rows.columns[name]
    return Cells(rows, sheet)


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


def has_unit(text: str) -> bool:
    """Whether a text is like `$2.50`, `15%` or `12 kg`."""
    return _WITH_UNIT.fullmatch(text) is not None


def typed_rows(
    cells: Cells,
    kinds: Mapping[str, Kind],
    settings: TableSettings,
    faults: Faults,
    remedies: Mapping[str, str],
) -> Rows:
    """The values of the columns in `kinds`. `remedies` say how to retype those only guessed."""
    raw = cells.rows
    rows = Rows(raw.file, raw.lines, {name: raw.columns[name] for name in kinds})
    numbers = {
        name: Numbers(
            rows.columns[name], Column(name, "integer" if kind == "integer" else "number")
        )
        for name, kind in kinds.items()
        if kind in ("number", "integer")
    }
    mark = assumed_mark(cells.sheet, settings, list(numbers.values()))
    for name, kind in kinds.items():
        parse: Callable[[Cell], Any] = _truth if kind == "boolean" else as_text
        if kind == "date":
            parse = partial(
                _date, Dates(rows.columns[name], settings.date_order, cells.sheet.is_1904)
            )
        elif name in numbers:
            parse = partial(_number, numbers[name], mark, name in remedies)
        parse = partial(_with_remedy, parse, remedies.get(name))
        rows.columns[name] = convert_column(rows, Column(name, "id", blank=True), parse, faults)
    return rows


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


def _with_remedy(parse: Callable[[Cell], Any], remedy: str | None, cell: Cell) -> Any:
    try:
        return parse(cell)
    except ValueError as error:
        if remedy is None or isinstance(error, AmbiguousCellError):
            raise
        raise ValueError(f"{error} {remedy}") from None


def _number(numbers: Numbers, mark: str | None, guessed: bool, cell: Cell) -> float | None:
    if guessed and is_code(cell):
        raise ValueError("looks like an id, in a column that has held numbers.")
    value = numbers.parse(cell, mark)
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise ValueError("is too large a whole number.")
    return value


def _date(dates: Dates, cell: Cell) -> str | None:
    return None if is_gap(cell) else str(dates.parse(cell))


def _truth(cell: Cell) -> bool | None:
    word = as_text(cell).casefold()
    if word in _TRUTH or word in ("0", "1"):
        return _TRUTH.get(word, word == "1")
    if is_gap(cell):
        return None
    raise ValueError("is neither true nor false. Correct it.")


def _has_time(cell: Cell) -> bool:
    if isinstance(cell, dt.datetime):
        return cell.time() != dt.time()
    return isinstance(cell, str) and _TIME_OF_DAY.search(cell) is not None


def _is_plainly_date(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not is_number(cell) and bool(_PLAINLY_DATE.fullmatch(cell)) and is_date(cell)
    return isinstance(cell, dt.date)
