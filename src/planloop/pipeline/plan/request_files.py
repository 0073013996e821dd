"""A served model's request, as files that a problem's reader takes. A request is only data."""

import base64
import datetime as dt
import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.faults import quoted
from planloop.tables.files.write import csv_bytes

MAX_FILES = 200

_ROWS = "rows.csv"
_DATA = (".csv", ".tsv", ".txt", ".json", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_CODE = re.compile(r"\.(py\w?|so|dll|exe|sh|bat|pkl|pickle)")
_NAME = r"\w[^/\\:\x00-\x1f]{0,99}"
_FILE_NAME = re.compile(rf"({_NAME}/)?{_NAME}")
_FORMS = 'Send a table\'s rows, or {"files": {NAME: CONTENT}}.'
_CONTENTS = 'Give its text, a list of rows, or {"base64": TEXT}.'


def data_suffixes(base: Path, problems: Collection[str] = ()) -> list[str]:
    """The file endings that a request may have: the usual ones, the problem's and the base's."""
    own = (path.suffix.lower() for path in (base.iterdir() if base.is_dir() else [base]))
    return list(dict.fromkeys([*_DATA, *problems, *(s for s in own if not _CODE.fullmatch(s))]))


def as_plain(data: Any) -> Any:
    """The request with lists in place of the arrays in which MLflow wraps its values."""
    if isinstance(data, Mapping):
        return {key: _unwrapped(value) for key, value in data.items()}
    if isinstance(data, list):
        return [as_plain(row) if isinstance(row, Mapping) else row for row in data]
    return _unwrapped(data)


def write_request(
    data: Any, folder: Path, suffixes: Collection[str], tables: TableSettings
) -> Path:
    """Write a request's files into an empty folder, and return the instance's path.

    That is the folder's only entry, or else the folder itself.
    """
    for name, content in _files_of(data).items():
        _require_data_file(name, suffixes)
        path, written = folder / name, _bytes_of(name, content, tables)
        try:
            path.parent.mkdir(exist_ok=True)
            with path.open("xb") as file:
                file.write(written)
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not Unicode"
            raise InputError(f"{name!r}: this file cannot be stored ({cause}).") from None
    first, *others = folder.iterdir()
    return folder if others else first


def _unwrapped(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _files_of(data: Any) -> Mapping[Any, Any]:
    if not isinstance(data, Mapping) or "files" not in data:
        if _frame_of(data) is None:
            raise InputError(f"The request holds no instance. {_FORMS}")
        return {_ROWS: data}
    files = data["files"]
    if unknown := [key for key in data if key != "files"]:
        raise InputError(f"The request has the unknown key {quoted(str(unknown[0]))}. Remove it.")
    if not isinstance(files, Mapping) or not 0 < len(files) <= MAX_FILES:
        raise InputError(f"files: give 1 to {MAX_FILES} files, as {{NAME: CONTENT}}.")
    return files


def _require_data_file(name: Any, suffixes: Collection[str]) -> None:
    if not isinstance(name, str) or not _FILE_NAME.fullmatch(name):
        raise InputError(
            f"files: {str(name)[:100]!r} is not a file's name. Write it like orders.csv or "
            "week/orders.csv, starting with a letter or digit."
        )
    if PurePosixPath(name).suffix.lower() not in suffixes:
        raise InputError(
            f"files: {name!r} is not a data file, and a request can bring nothing else. "
            f"Leave it out, or end its name in one of: {', '.join(filter(None, suffixes))}."
        )


def _bytes_of(name: str, content: Any, tables: TableSettings) -> bytes:
    try:
        if isinstance(content, bytes):
            return content
        if isinstance(content, str):
            return content.encode()
        if isinstance(content, Mapping) and list(content) == ["base64"]:
            return base64.b64decode("".join(str(content["base64"]).split()), validate=True)
        if name.lower().endswith(".json"):
            return json.dumps(content).encode()
        if (frame := _frame_of(content)) is not None:
            return _table_bytes(name, frame, tables)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: its content cannot be read ({error}). {_CONTENTS}") from None
    raise InputError(f"{name}: its content is of no known kind. {_CONTENTS}")


def _frame_of(table: Any) -> pd.DataFrame | None:
    """From a DataFrame, a list of rows or a mapping of columns."""
    if isinstance(table, pd.DataFrame):
        is_named = any(name is not None and name not in table for name in table.index.names)
        frame = table.reset_index() if is_named else table
    elif isinstance(table, list) and all(isinstance(row, Mapping) for row in table):
        frame = pd.DataFrame(table, dtype=object)
    elif isinstance(table, Mapping) and all(isinstance(each, list) for each in table.values()):
        if len(set(map(len, table.values()))) > 1:
            raise InputError("The request's columns differ in length. Give each a cell per row.")
        frame = pd.DataFrame(table, dtype=object)
    else:
        return None
    return frame if len(frame.columns) else None


def _table_bytes(name: str, frame: pd.DataFrame, tables: TableSettings) -> bytes:
    rows = frame.astype(object).itertuples(index=False, name=None)
    cells = ([_cell(name, value, tables.decimal) for value in row] for row in rows)
    return csv_bytes([list(map(str, frame.columns)), *cells])


def _cell(name: str, value: Any, decimal: str | None) -> Any:
    if not pd.api.types.is_scalar(value):
        raise InputError(f"{name}: a cell holds a list or an object. {_FORMS}")
    if pd.isna(value):
        return None
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date()
    if isinstance(value, float) and decimal == "," and not value.is_integer():
        # The reader would take the point of 1.125 for a thousands separator.
        return str(value).replace(".", ",")
    return value
