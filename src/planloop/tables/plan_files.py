"""Read plans from JSON and from tables."""

import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.declaration import Cell, Rows, Table
from planloop.tables.faults import Faults, NoRowsError, Place
from planloop.tables.files.json_text import is_json, parse_json
from planloop.tables.files.sheets import Record, Sheet, file_text
from planloop.tables.history.day_files import TABLE_SUFFIXES
from planloop.tables.reader import check_rows, parse_table
from planloop.tables.stored import OWN_FORMAT


def json_plan(
    path: Path, settings: TableSettings, key: str, example: str, formats: str = ".json"
) -> dict[str, Any] | None:
    """The plan, which must have `key`, or None where the file is a table."""
    if path.suffix.lower() not in (".json", *TABLE_SUFFIXES):
        raise InputError(f"{path}: a plan is a {formats}, .csv or .xlsx file. Name one of those.")
    if (text := file_text(path, settings)) is None or not is_json(text, path):
        return None
    plan = plan_in(parse_json(unicodedata.normalize("NFC", text), path))
    if key not in plan:
        raise InputError(f"{path}: the key `{key}` is missing. Write {example}, as `solve` does.")
    return plan


def read_plan_rows(path: Path, table: Table, settings: TableSettings) -> list[dict[str, Any]]:
    """The typed rows of a plan that is one table, from a table's file or from JSON's `rows`."""
    names, sheets, faults = [column.name for column in table.columns], None, Faults()
    if plan := json_plan(path, settings, "rows", '{"rows": [...]}'):
        sheets, settings = [json_sheet(plan["rows"], names, path, "row")], OWN_FORMAT
    try:
        rows = parse_table(path, table, settings, faults, sheets)
    except NoRowsError:
        return []
    check_rows(rows, table, faults)
    faults.raise_any()
    return [dict.fromkeys(names) | row for row in rows.dicts()]


def json_sheet(entries: Any, names: Sequence[str], path: Path, unit: str) -> Sheet:
    """A plan's list of JSON objects as a table. `unit` is one entry's name, such as "trip"."""
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise InputError(f"{path}: `{unit}s` is not a list of objects. Write it as `solve` does.")
    rows = ([_cell(entry.get(name)) for name in names] for entry in entries)
    records: list[Record] = [(0, names), *enumerate(rows, 1)]
    return Sheet(Place(str(path), unit=unit), records.__iter__)


def _cell(value: Any) -> Cell:
    return value if isinstance(value, float) else "" if value is None else str(value).strip()


def with_integers(value: Any) -> Any:
    """A JSON value with its whole numbers as integers, since some programs write 7 as 7.0."""
    if isinstance(value, dict):
        return {key: with_integers(held) for key, held in value.items()}
    if isinstance(value, list):
        return list(map(with_integers, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def sequences(rows: Rows, group: str) -> list[list[int]]:
    """The rows of each route or batch, as first seen, in the order of any `stop` column."""
    stops = rows.columns.get("stop", range(len(rows)))
    groups: dict[str, list[int]] = {name: [] for name in rows.columns[group]}
    for row in sorted(range(len(rows)), key=stops.__getitem__):
        groups[rows.columns[group][row]].append(row)
    return list(groups.values())


def plan_in(document: Any) -> dict[str, Any]:
    """A plan alone, or the one in the result of `solve`. Empty where there is neither."""
    plan = document.get("plan", document) if isinstance(document, dict) else None
    return plan if isinstance(plan, dict) else {}
