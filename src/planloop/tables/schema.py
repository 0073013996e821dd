"""A declared table as a pandera schema, whose failures become faults with lines.

Importing this takes about a second, so the readers of a single instance keep away from it.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import pandas as pd
import pandera.pandas as pa
from pandera.errors import SchemaErrors

from planloop.tables.batches import postpone
from planloop.tables.declaration import Column, StackedRows, Table
from planloop.tables.faults import Faults

_DTYPES = {
    "id": "str",
    "number": "float64",
    "integer": "Int64",
    "date": "datetime64[ns]",
    "clock": "Int64",
    "time": "float64",
    "duration": "float64",
    "flag": "boolean",
}
_FILE = "number of the file"
# In a larger table pandera's fixed cost no longer counts, and a hundred would fill the memory.
_MAX_POSTPONED_ROWS = 5000


@cache
def schema_of(table: Table, names: tuple[str, ...] | None = None) -> pa.DataFrameSchema:
    """The schema of a table, or of just these columns, which validates faster."""
    columns = {
        column.name: pa.Column(
            _DTYPES[column.kind], _checks(column), nullable=column.blank, required=column.required
        )
        for column in table.columns
        if names is None or column.name in names
    }
    return pa.DataFrameSchema(columns, unique=list(table.unique) or None, name=table.name)


def frame_of(columns: Mapping[str, Sequence[Any]], table: Table) -> pd.DataFrame:
    """The values in the types that the table's schema expects."""
    types = {column.name: _DTYPES[column.kind] for column in table.columns}
    return pd.DataFrame({name: pd.array(values, types[name]) for name, values in columns.items()})


def validate(rows: StackedRows, table: Table, faults: Faults) -> None:
    """Add what pandera finds in the rows of one or more files."""
    columns = {column.name: column for column in table.columns if column.name in rows}
    values = {name: rows.get(name) for name in columns}
    if len(rows) <= _MAX_POSTPONED_ROWS and postpone(table, values):
        return
    frame = frame_of(values, table)
    try:
        schema_of(table, tuple(columns)).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        # An empty cell was reported when it was read.
        cases = errors.failure_cases.dropna(subset=["failure_case"])
        repeats = cases["check"] == "multiple_fields_uniqueness"
        for name, row in cases.loc[~repeats, ["column", "index"]].itertuples(index=False):
            faults.add(rows.place(row), columns[name].out_of_range(frame.at[row, name]))
        if repeats.any():
            _add_repeats(sorted(set(cases.loc[repeats, "index"])), rows, table, faults)


def validate_stacked(files: Sequence[Mapping[str, Sequence[Any]]], table: Table) -> None:
    """Raise pandera's error unless each of these files is valid. They have the same columns."""
    names = tuple(files[0])
    frame = frame_of({name: [v for file in files for v in file[name]] for name in names}, table)
    frame[_FILE] = [number for number, file in enumerate(files) for _ in file[names[0]]]
    unique = [_FILE, *table.unique] if table.unique else None
    pa.DataFrameSchema(schema_of(table, names).columns, unique=unique).validate(frame, inplace=True)


def _checks(column: Column) -> list[pa.Check]:
    bounded = math.isfinite(column.least) or math.isfinite(column.most)
    return [pa.Check.in_range(column.least, column.most)] if bounded else []


def _add_repeats(repeats: list[int], rows: StackedRows, table: Table, faults: Faults) -> None:
    keys = [rows.get(name) for name in table.unique]
    first: dict[tuple[object, ...], int] = {}
    for row in repeats:
        key = tuple(values[row] for values in keys)
        if None not in key and first.setdefault(key, row) != row:
            place = rows.place(row)
            faults.add(place, table.repeated(key, place, rows.place(first[key])))
