"""Tell the parts of one table, such as a sheet a month, from versions of it."""

import re
from collections.abc import Sequence
from pathlib import Path

from planloop.core.errors import InputError
from planloop.problems.pyomo.formats.columns import is_key, leading_column
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.faults import Place, quoted
from planloop.tables.header import bare
from planloop.tables.own_columns import Cells, as_text, infer_kind

_OF_TIME = re.compile("date|day|week|month|quarter|year|period")


def require_parts(path: Path, sheets: Sequence[Cells], settings: PyomoSettings) -> None:
    """Refuse sheets that have rows about the same thing, which differ at most in their amounts."""
    columns = sheets[0].rows.columns
    labels = [
        name
        for name in columns
        if name == leading_column(columns)
        or is_key(settings, name)
        or _OF_TIME.fullmatch(bare(name))
        or infer_kind({cell for each in sheets for cell in each.rows.get(name) if cell}) != "number"
    ]
    first: dict[tuple[str, ...], tuple[Cells, Place]] = {}
    for cells in sheets:
        for row, label in enumerate(zip(*map(cells.rows.get, labels), strict=True)):
            key = tuple(as_text(cell or "") for cell in label)
            other, place = first.setdefault(key, (cells, cells.rows.place(row)))
            if other is not cells:
                raise InputError(
                    f"{path}: sheets {quoted(other.sheet.name)} (row {place.line}) and "
                    f"{quoted(cells.sheet.name)} (row {cells.rows.lines[row]}) both have "
                    f"{quoted(', '.join(key))}, so they may be two versions of the table. Set "
                    "tables.sheet, or add a column, such as month, that tells their rows apart."
                )
