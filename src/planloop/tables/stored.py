"""Write and read the tables of a stored period, as CSV or as JSON with one list a column."""

import datetime as dt
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.declaration import Rows, Table
from planloop.tables.faults import Faults, Place
from planloop.tables.files.text import read_bytes
from planloop.tables.reader import parse_table, validate_rows

OWN_FORMAT = TableSettings(decimal=".")
"""How planloop's own CSV files are read, whatever the user's `tables.*` keys say."""

_JSON_TYPES: dict[str, set[type]] = {"id": {str}, "date": {str}, "flag": {bool}}


def stored_csv(path: Path, table: Table) -> Rows:
    """The rows of a CSV file that planloop wrote, validated with pandera."""
    faults = Faults()
    rows = parse_table(path, table, OWN_FORMAT, faults)
    validate_rows([rows], table, faults)
    faults.raise_any()
    return rows


def columns_json(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """A table as JSON, which keeps ids and numbers exact and reads faster than CSV."""
    return json.dumps(columns, separators=(",", ":"), default=str).encode() + b"\n"


def stored_json(path: Path, data: bytes, types: Mapping[str, Collection[type]]) -> Rows:
    """The rows that `columns_json` wrote to `path`. `types` has those that each column may hold."""
    with damage_in(path):
        document = json.loads(data, parse_constant=str)
        columns = {name: document[name] for name in types}
        for name, values in columns.items():
            if not isinstance(values, list) or set(map(type, values)).difference(types[name]):
                raise ValueError(f"{name} has a value of the wrong type")
        if len(sizes := set(map(len, columns.values()))) > 1:
            raise ValueError("its columns differ in length")
    return Rows(Place(str(path), unit="entry"), list(range(1, sizes.pop() + 1)), columns)


def stored_table(path: Path, table: Table) -> Rows:
    """All columns of a declared table from a file of `columns_json`, validated with pandera."""
    types = {
        column.name: set(_JSON_TYPES.get(column.kind, {int, float})) for column in table.columns
    }
    for column in table.columns:
        if column.blank or not column.required:
            types[column.name].add(type(None))
    rows, faults = stored_json(path, read_bytes(path), types), Faults()
    with damage_in(path):
        for cells in (rows.get(each.name) for each in table.columns if each.kind == "date"):
            cells[:] = [cell and dt.date.fromisoformat(cell) for cell in cells]
        validate_rows([rows], table, faults)
    faults.raise_any()
    return rows


@contextmanager
def damage_in(path: Path, *further: type[Exception]) -> Iterator[None]:
    """Report what goes wrong in reading a stored file as an `InputError` with a remedy."""
    errors: tuple[type[Exception], ...] = (
        ValueError,
        KeyError,
        TypeError,
        OverflowError,
        RecursionError,
    )
    try:
        yield
    except errors + further as error:
        raise InputError(f"{path}: the period is damaged ({error}). Ingest it again.") from None
