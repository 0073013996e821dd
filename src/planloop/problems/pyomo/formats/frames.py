"""The tables that reach `build`: one dtype for each type of column, whatever a period holds."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from planloop.tables.cells.durations import is_duration
from planloop.tables.header import bare
from planloop.tables.own_columns import Kind, as_duration, stated_unit

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ISO_MOMENT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d.*")
_DTYPES = {"integer": "int64", "boolean": "bool"}
_DTYPES |= dict.fromkeys(("text", "date", "datetime"), "str")
_DTYPES |= dict.fromkeys(("number", "minutes", "hours"), "float64")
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


def holds_moments(name: str, column: pd.Series) -> bool:
    """Whether this is a column named `date` that has kept its times of day."""
    values = column.dropna().unique() if bare(name) == "date" else ()
    return len(values) > 0 and all(_ISO_MOMENT.fullmatch(str(value)) for value in values)


def texts_of(frame: pd.DataFrame) -> dict[str, list[str]]:
    """The distinct values of each column of text that has any."""
    texts = {name: column.dropna() for name, column in frame.items() if column.dtype == "str"}
    return {name: column.unique().tolist() for name, column in texts.items() if len(column)}


def clock_columns(frame: pd.DataFrame) -> list[str]:
    """The columns of text in which every value could be a duration, such as 1:30."""
    return [name for name, texts in texts_of(frame).items() if all(map(is_duration, texts))]


def with_durations(frame: pd.DataFrame) -> pd.DataFrame:
    """With numbers in those `clock_columns` whose headings state a unit, or else the same frame."""
    converted = {
        name: [cell and as_duration(cell, name, unit) for cell in values_of(frame[name])]
        for name in clock_columns(frame)
        if (unit := stated_unit(name))
    }
    return frame.assign(**converted).astype(dict.fromkeys(converted, float)) if converted else frame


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
