"""Read plans from JSON and from tables."""

import unicodedata
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.tables.declaration import Rows
from planloop.tables.files.json_text import is_json, parse_json
from planloop.tables.files.sheets import file_text
from planloop.tables.history.day_files import TABLE_SUFFIXES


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
