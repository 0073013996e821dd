"""The columns that a table does not declare, as text, for a reader that keeps them."""

import datetime as dt
import itertools
from dataclasses import replace

from planloop.core.console import say
from planloop.tables.cells.ids import parse_id
from planloop.tables.declaration import Cell, Rows
from planloop.tables.files.workbook import refuse_failed_formula
from planloop.tables.header import Header

MAX_OTHER_COLUMNS = 50

# It keeps a heading such as `customer` apart from the declared column of that name.
_MARK = "other:"


def with_other_columns(header: Header) -> Header:
    """The header with a match for each spare heading. A second `Zone` is named `zone 2`."""
    used = {position for positions in header.matches.values() for position in positions}
    spare = [(at, text) for at, text in enumerate(header.headings) if text and at not in used]
    if len(spare) > MAX_OTHER_COLUMNS:
        say(f"{header.sheet.place}: only its first {MAX_OTHER_COLUMNS} other columns are kept.")
    others: dict[str, list[int]] = {}
    for at, heading in spare[:MAX_OTHER_COLUMNS]:
        name = _MARK + " ".join(parse_id(heading).lower().split())
        names = itertools.chain([name], (f"{name} {count}" for count in itertools.count(2)))
        others[next(each for each in names if each not in others)] = [at]
    return replace(
        header, matches=header.matches | others, mergeable=header.mergeable.union(others)
    )


def set_other_columns_apart(rows: Rows) -> None:
    """Move them from `rows.columns` to `rows.others`, but for those that are empty."""
    for key in [key for key in rows.columns if key.startswith(_MARK)]:
        cells = rows.columns.pop(key)
        texts = {cell: _text(cell) for cell in set(cells)}
        if any(texts.values()):
            rows.others[key.removeprefix(_MARK)] = [texts[cell] for cell in cells]


def _text(cell: Cell) -> str | None:
    """A cell on one line, the same from a workbook as from CSV. A failed formula is empty."""
    try:
        refuse_failed_formula(cell)
    except ValueError:
        return None
    is_moment = isinstance(cell, dt.date | dt.time | dt.timedelta)
    return " ".join((str(cell) if is_moment else parse_id(cell)).split()) or None
