"""A period on disk: one clean CSV file a table, the types of their columns, and `.dat` files."""

import csv
import hashlib
import io
import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from planloop.core.errors import InputError
from planloop.problems.pyomo.dat.files import DatFile
from planloop.problems.pyomo.formats.columns import declared_kind
from planloop.problems.pyomo.formats.frames import frame_of, kind_of, values_of
from planloop.problems.pyomo.instance import RECORDS, Instance
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.cells.durations import is_duration
from planloop.tables.faults import quoted
from planloop.tables.files.text import read_bytes, read_text
from planloop.tables.files.write import csv_bytes
from planloop.tables.own_columns import UNITS, Kind, as_duration, truth_of

_TYPES = "columns.json"
_REMEDY = "Bring it back with `dvc checkout`, or ingest the period again with --replace."
_GUARDED = re.compile(r"'+[=+\-@\t\r]")
_PARSERS: dict[str, Callable[[str], Any]] = {"number": float, "integer": int}


def store_period(instance: Instance, base: Instance, folder: Path) -> None:
    """Write a period's own tables, `.dat` files and records.

    The model and the fixed tables stay with the base.
    """
    own = {
        name: frame
        for name, frame in sorted({**instance.tables, **instance.records}.items())
        if not (name in base.tables and frame.equals(base.tables[name]))
    }
    for name, frame in own.items():
        (folder / f"{name}.csv").write_bytes(_table_bytes(frame))
    for file in instance.dat:
        (folder / file.name).write_bytes(file.text.encode())
    types = json.dumps({name: _kinds(frame) for name, frame in own.items()}, indent=1)
    (folder / _TYPES).write_bytes(f"{types}\n".encode())


def load_period(folder: Path, base: Instance, settings: PyomoSettings) -> Instance:
    """The period that `store_period` wrote, validated with pandera."""
    frames = {}
    for name, stored in _read_types(folder / _TYPES).items():
        # A type that was declared later applies to the whole history.
        kinds = {column: declared_kind(settings, column) or kind for column, kind in stored.items()}
        keys = settings.keys if name in RECORDS else ()
        if keys:
            kinds["value"] = "number"
        path = folder / f"{name}.csv"
        frames[name] = _read_table(path, kinds)
        _validate(frames[name], path, kinds, keys)
    dat = [DatFile.read(path) for path in folder.glob("[!.]*.dat")]
    return replace(base.with_tables(frames).with_dat(dat), origin=f"the period {folder.name}")


def fingerprint(instance: Instance) -> str:
    """A hash of all the code and the data. Records and a predictor are not part of it."""
    tables = [
        [name, _kinds(frame), hashlib.sha256(_table_bytes(frame)).hexdigest()]
        for name, frame in sorted(instance.tables.items())
    ]
    # A model that has none of these keeps the hash under which earlier releases cached its labels.
    beside = instance.beside.digest_without(instance.tables)
    further: list[object] = [beside] if beside else []
    if instance.all_dat:
        further += [[file.text for file in each] for each in (instance.shared_dat, instance.dat)]
    return hashlib.sha256(json.dumps([instance.model_text, tables, *further]).encode()).hexdigest()


def _kinds(frame: pd.DataFrame) -> dict[str, Kind]:
    return {name: kind_of(column) for name, column in frame.items()}


def _table_bytes(frame: pd.DataFrame) -> bytes:
    columns = [values_of(column) for _, column in frame.items()]
    return csv_bytes([list(frame), *zip(*columns, strict=True)])


def _read_types(path: Path) -> dict[str, dict[str, Kind]]:
    try:
        types: dict[str, dict[str, Kind]] = json.loads(read_text(path))
        if all(kind in get_args(Kind) for kinds in types.values() for kind in kinds.values()):
            return types
    except (InputError, ValueError, AttributeError):
        pass
    raise InputError(f"{path}: the list of the period's tables is missing or damaged. {_REMEDY}")


def _read_table(path: Path, kinds: Mapping[str, Kind]) -> pd.DataFrame:
    """Exactly as it was written, so none of the leniency that the user's own files get."""
    columns: dict[str, list[Any]] = {name: [] for name in kinds}
    try:
        reader = csv.reader(io.StringIO(read_bytes(path).decode("utf-8-sig"), newline=""))
        rows = [(reader.line_num, list(map(_unguarded, row))) for row in reader if row]
    except (UnicodeError, csv.Error):
        rows = []
    if not rows or rows[0][1] != list(kinds):
        raise InputError(f"{path}, line 1: the header should be {', '.join(kinds)}. {_REMEDY}")
    for line, cells in rows[1:]:
        if len(cells) != len(kinds):
            raise InputError(f"{path}, line {line}: it should have {len(kinds)} cells. {_REMEDY}")
        for (name, kind), cell in zip(kinds.items(), cells, strict=True):
            try:
                columns[name].append(_parsed(cell, name, kind) if cell else None)
            except (KeyError, ValueError):
                fault = f"the {name} {quoted(cell)} is not of the type {kind}."
                raise InputError(f"{path}, line {line}: {fault} {_REMEDY}") from None
    return frame_of(columns, kinds)


def _parsed(cell: str, name: str, kind: Kind) -> Any:
    if kind in UNITS:
        return as_duration(cell, name, kind) if is_duration(cell) else float(cell)
    if kind == "boolean":
        if (truth := truth_of(cell)) is None:
            raise ValueError(cell)
        return truth
    return _PARSERS.get(kind, str)(cell)


def _unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _GUARDED.match(cell) else cell


def _validate(
    frame: pd.DataFrame, path: Path, kinds: Mapping[str, Kind], keys: Sequence[str]
) -> None:
    from pandera.errors import SchemaErrors

    dtypes = tuple((name, kinds[name], str(dtype)) for name, dtype in frame.dtypes.items())
    try:
        _schema(dtypes, tuple(keys)).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        case = errors.failure_cases.iloc[0]
        line = "" if pd.isna(case["index"]) else f", line {int(case['index']) + 2}"
        fault = f"{quoted(case['failure_case'])} fails the check {case['check']}."
        raise InputError(f"{path}{line}: {fault} {_REMEDY}") from None


@cache
def _schema(dtypes: tuple[tuple[str, Kind, str], ...], keys: tuple[str, ...]) -> Any:
    """A table that has `keys` is a record: it has no gaps, and each key once."""
    import pandera.pandas as pa

    checks = {"date": [pa.Check.str_matches(r"\d{4}-\d\d-\d\d( \d\d:\d\d.*)?$", error="date")]}
    if keys:
        checks["number"] = [pa.Check.in_range(-math.inf, math.inf, False, False, error="finite")]
    columns = {key: pa.Column() for key in keys}
    for name, kind, dtype in dtypes:
        columns[name] = pa.Column(dtype, checks.get(kind), nullable=not keys)
    return pa.DataFrameSchema(columns, unique=list(keys) or None)
