"""Plans as JSON and as rows, and how much one differs from another."""

import json
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.tables.cells.numbers import is_number
from planloop.tables.faults import Faults, quoted
from planloop.tables.own_columns import Kind, read_cells, typed_rows
from planloop.tables.plan_files import json_plan


def plan_rows(plan: Plan, keys: tuple[str, ...]) -> list[Json]:
    """One row a decision. A plan of none gets one empty row, which gives the table its header."""
    entries = plan["decisions"]
    if keys:
        return [dict(entry) for entry in entries] or [dict.fromkeys((*keys, "value"))]
    width = max((len(entry["index"]) for entry in entries), default=0)
    rows = []
    for entry in entries:
        index = [*entry["index"], *[None] * width][:width]
        parts = {f"index_{at}": part for at, part in enumerate(index, 1)}
        rows.append({"variable": entry["variable"], **parts, "value": entry["value"]})
    return rows or [dict.fromkeys(("variable", "value"))]


def read_plan(path: Path, keys: tuple[str, ...], settings: TableSettings) -> Plan:
    """The decisions in a JSON file or a table. Unknown keys are left to the check."""
    plan = json_plan(path, settings, "decisions", '{"decisions": [...]}')
    return plan or {"decisions": _table_entries(path, keys, settings)}


def plan_change(before: Plan, after: Plan) -> float:
    """The mean over the decisions of `after` of each one's change, as a share of its size."""
    old, new = _values(before), _values(after)
    changes = [
        min(1.0, abs(value - old.get(key, 0)) / max(abs(value), abs(old.get(key, 0))))
        for key, value in new.items()
    ]
    return sum(changes) / len(changes) if changes else 0.0


def _values(plan: Plan) -> dict[str, float]:
    return {
        json.dumps({**entry, "value": None}, sort_keys=True): entry.get("value", 1)
        for entry in plan["decisions"]
        if entry.get("value", 1)
    }


def _table_entries(path: Path, keys: tuple[str, ...], settings: TableSettings) -> list[Json]:
    faults, wanted = Faults(), keys or ("variable",)
    cells = read_cells(path, settings, faults, (*wanted, "value"))
    index = [] if keys else [f"index_{at}" for at in range(1, len(cells.rows.columns))]
    cells = cells.renamed([*wanted, *index, "value"])
    present = cells.rows.columns
    for name in (name for name in wanted if name not in present):
        raise InputError(
            f"{path}: there is no column {quoted(name)} among {', '.join(map(quoted, present))}. "
            "Use the same problem.decision and problem.keys as the solve."
        )
    kinds: dict[str, Kind] = {name: "text" for name in (*wanted, *index) if name in present}
    if "value" in present:
        kinds["value"] = "number"
    # As written, since the model may have both 1 and 1.0. The check matches other spellings.
    digits = {n: {c for c in present[n] if isinstance(c, str) and is_number(c)} for n in kinds}
    rows, found = typed_rows(cells, kinds, settings, {}, digits)
    for place, text in (fault for column in found.values() for fault in column):
        faults.add(place, text)
    entries = []
    for row in range(len(rows)):
        entry: dict[str, Any] = {name: rows.columns[name][row] for name in kinds}
        for name in (*wanted, "value"):
            if name in kinds and rows.is_blank(name, row):
                faults.add(
                    rows.place(row), f"the {name} is missing. Fill it in, or remove the row."
                )
        if not keys:
            parts = [entry.pop(name) for name in index if name in kinds]
            entry["index"] = [part for part in parts if part is not None]
        entries.append({**entry, "value": entry.get("value", 1)})
    faults.raise_any()
    return entries
