"""What in the tables may have caused an error in the user's `build`."""

import re

from planloop.core.console import some_of
from planloop.problems.pyomo.empty_cells import empty_cells
from planloop.problems.pyomo.formats.columns import leading_column
from planloop.problems.pyomo.formats.frames import texts_of
from planloop.problems.pyomo.instance import Instance
from planloop.tables.cells.durations import is_duration
from planloop.tables.faults import quoted
from planloop.tables.own_columns import has_unit

LISTED = 12

_NAMES_A_GAP = re.compile(r"\b(nan|NaN|NA|NAType|NoneType)\b|trivial Boolean")
_NAMES_A_SERIES = re.compile(r"Series|dtype: |scalar component .* as an indexed")


def advice(instance: Instance, error: BaseException) -> str:
    """A sentence or two to follow the error, or none."""
    is_named = instance.code.mentions
    if _NAMES_A_GAP.search(str(error)):
        cells = list(empty_cells(instance))
        for table, name, row in [cell for cell in cells if is_named(cell[1])] or cells:
            place = instance.place_of(table, row)
            return f"An empty cell may be why, such as the {name} in {place}. Fill it in."
    if _NAMES_A_SERIES.search(str(error)) and (repeat := _repeated_row(instance)):
        return repeat
    if isinstance(error, KeyError) or (
        isinstance(error, AttributeError) and re.search("DataFrame|Pandas", str(error))
    ):
        tables = [f"{name} ({some_of(list(t), LISTED)})" for name, t in instance.tables.items()]
        held = f"The tables are {some_of(tables, LISTED)}" if tables else "There are no tables"
        return f"{held}. Add the table or column that `build` asks for, or correct its name."
    if isinstance(error, TypeError | ValueError):
        return _text_for_numbers(instance)
    return ""


def _repeated_row(instance: Instance) -> str:
    """Where an id has two rows, pandas answers a lookup of one value with a `Series`."""
    for table, frame in instance.tables.items():
        if (name := leading_column(frame)) and instance.code.mentions(name):
            for value in frame[name][frame[name].duplicated()]:
                return (
                    f"A repeated row may be why: the table {table} has the {name} "
                    f"{quoted(value)} more than once. Keep one row, or sum them in `build`."
                )
    return ""


def _text_for_numbers(instance: Instance) -> str:
    for frame in instance.tables.values():
        for name, texts in texts_of(frame).items():
            if not instance.code.mentions(name):
                continue
            for text in filter(is_duration, texts):
                return (
                    f"The column {name} is text, like {text}. If it holds durations, set "
                    f"problem.types.{name} to minutes or hours."
                )
            if all(map(has_unit, texts)):
                return (
                    f"The column {name} is text, because its numbers have units, like "
                    f"{quoted(texts[0])}. Write plain numbers, or convert them in `build`."
                )
    return ""
