"""The tables that reach `build`: one dtype for each type of column, whatever a period holds."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from planloop.tables.own_columns import Kind

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DTYPES = {"text": "str", "date": "str", "number": "float64", "integer": "int64", "boolean": "bool"}
_WITH_GAPS = {"integer": "Int64", "boolean": "boolean"}


def dtype_of(kind: Kind, gaps: bool) -> str:
    """The pandas type for a kind of column, with or without empty cells."""
    return _WITH_GAPS[kind] if gaps and kind in _WITH_GAPS else _DTYPES[kind]


def frame_of(columns: Mapping[str, Sequence[Any]], kinds: Mapping[str, Kind]) -> pd.DataFrame:
    """These columns as a data frame. None is an empty cell."""
    return pd.DataFrame(
        {
            name: pd.Series(columns[name], dtype=dtype_of(kind, None in columns[name]))
            for name, kind in kinds.items()
        }
    )


def kind_of(column: pd.Series) -> Kind:
    """The kind of a data frame's column, by its type and, for dates, its values."""
    kinds: dict[str, Kind] = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}
    if column.dtype.kind in kinds:
        return kinds[column.dtype.kind]
    values = column.dropna().unique()
    return "date" if len(values) and all(_ISO_DATE.fullmatch(str(v)) for v in values) else "text"


def with_integers(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy in which the columns of whole numbers are integers, as `pandas.read_csv` has them."""
    floats = frame.select_dtypes("float")
    whole = ((floats % 1 == 0) & (floats.abs() < 2**53)).all()
    return frame.astype({name: "int64" for name in floats if whole[name]}).copy()


def values_of(column: pd.Series) -> list[Any]:
    """Plain Python values, with None for an empty cell."""
    return [
        None if gap else value for value, gap in zip(column.tolist(), column.isna(), strict=True)
    ]
