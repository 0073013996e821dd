"""Warn of the columns that a reader passes over, and suggest the key that would use each."""

import re
from collections.abc import Sequence

from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.tables.cells.clocks import is_clock, is_moment
from planloop.tables.cells.dates import is_date
from planloop.tables.cells.numbers import is_gap, is_number
from planloop.tables.declaration import Cell, Column, Table
from planloop.tables.faults import quoted
from planloop.tables.header import Header, is_listed, misspelt, words_of

_MAX_NAMED = 50
_ROW_NUMBERS = re.compile(r"(|Unnamed: 0) [01](\.0)?")
"""The heading and first cell of the column that pandas and R put before a table."""
_ID_WORDS = {"id", "no", "nr", "number", "code"}
_COST_WORDS = {"price", "prices", "costs", "tariff", "fee"}


def warn_of_unused(header: Header, table: Table, settings: TableSettings, kept: bool) -> None:
    """Name each column with values that the table does not declare.

    `kept` says that such columns are stored all the same, for methods that learn from them.
    """
    absent = [column for column in table.columns if column.name not in header.matches]
    slips, others = misspelt(header, table), {}
    for at, cell in _first_values(header, [*settings.unused, *table.derived]).items():
        if not (heading := header.headings[at]):
            warn(header.place, f"column {at + 1} has no heading, so it is not used. Give it one.")
        elif name := slips.get(heading) or _likeliest(heading, cell, absent):
            warn(
                header.place,
                f"column {quoted(heading)} is not used. To read it as {quoted(name)}, set "
                f"tables.columns.{name}={heading!r}. Otherwise, list it in tables.unused.",
            )
        else:
            others[heading] = cell
    if others:
        fitting = [c for c in absent if any(_could_hold(c, cell) for cell in others.values())]
        warn(header.place, _sentence(list(others), fitting, kept))


def _first_values(header: Header, known: Sequence[str]) -> dict[int, Cell]:
    """The first value of each column that is neither read nor known to be unused."""
    used = {position for positions in header.matches.values() for position in positions}
    left = {at for at, text in enumerate(header.headings) if not is_listed(text, known)} - used
    found: dict[int, Cell] = {}
    for line, cells in header.sheet.records() if left else ():
        if line > header.line and cells != header.headings:
            found |= {at: cells[at] for at in left if at < len(cells) and not is_gap(cells[at])}
            if not (left := left - found.keys()):
                break
    if 0 in found and _ROW_NUMBERS.fullmatch(f"{header.headings[0]} {found[0]}"):
        del found[0]
    return dict(sorted(found.items()))


def _likeliest(heading: str, cell: Cell, absent: Sequence[Column]) -> str | None:
    """The one absent column that could hold this cell, and shares most words with the heading."""
    words = set(words_of(heading.partition("(")[0] or heading))
    if words & _COST_WORDS:
        words.add("cost")
    # The numbers under `price per trailer` are no trailers, but those under `trailer no` are.
    if is_number(cell) and not words & _ID_WORDS and any(map(_is_numeric, absent)):
        absent = [column for column in absent if column.kind != "id"]

    def likeness(column: Column) -> int:
        if not _could_hold(column, cell):
            return 0
        # The words of aliases are too general to count, unless the cell is plainly a time.
        aliases = column.aliases if _is_time(cell) else ()
        named = any(words >= set(words_of(name)) for name in (*column.names, *column.aliases))
        shared = words & {word for alias in aliases for word in words_of(alias)}
        return 10 * named + len(shared) + (column.kind == "date")

    scores = {column.name: likeness(column) for column in absent}
    best = [name for name, score in scores.items() if score == max(scores.values()) > 0]
    return best[0] if len(best) == 1 else None


def _could_hold(column: Column, cell: Cell) -> bool:
    if column.kind in ("time", "clock", "duration"):
        return is_number(cell) or _is_time(cell)
    if column.kind in ("number", "integer"):
        return is_number(cell)
    return is_date(cell) if column.kind == "date" else True


def _is_numeric(column: Column) -> bool:
    return column.kind not in ("id", "date", "flag")


def _is_time(cell: Cell) -> bool:
    return is_moment(cell) or (is_clock(cell) and not is_date(cell))


def _sentence(headings: Sequence[str], absent: Sequence[Column], kept: bool) -> str:
    names = ", ".join(map(quoted, headings[:_MAX_NAMED]))
    if headings[_MAX_NAMED:]:
        names += f" and {len(headings) - _MAX_NAMED} more"
    one = len(headings) == 1
    subject, it = (f"column {names} is", "it") if one else (f"columns {names} are", "them")
    fate = "not used in planning, but kept for methods to learn from" if kept else "not used"
    if not absent:
        return f"{subject} {fate}. If that is right, list {it} in tables.unused."
    choices = ", ".join(column.name for column in absent)
    return (
        f"{subject} {fate}. If that is right, list {it} in tables.unused. "
        f"To use one, map it in tables.columns to a column that the table lacks: {choices}."
    )
