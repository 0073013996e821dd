"""An answer as JSON, or as a table with a row for each item."""

from pathlib import Path

from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.problems.packing.instance import Instance
from planloop.tables.declaration import Column, Table
from planloop.tables.faults import Faults, quoted
from planloop.tables.plan_files import json_plan
from planloop.tables.reader import read_table

PLAN = Table(
    "plan",
    (
        Column("item", "integer", blank=True, least=0),
        Column("x", "number", blank=True),
        Column("y", "number", blank=True),
        Column("fits", "id", required=False),
    ),
    unique=("item",),
    derived=("width", "height"),
)
_WORDS = {True: "yes", False: "no", None: "undecided"}


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    """One row an item, each with the answer and any position."""
    fits = _WORDS[plan["fits"]]
    positions = plan["positions"] or [(None, None)] * len(instance.items)
    rows = [
        {"item": item, "width": w, "height": h, "x": x, "y": y, "fits": fits}
        for item, ((w, h), (x, y)) in enumerate(zip(instance.items, positions, strict=True))
    ]
    return rows or [{"item": None, "x": None, "y": None, "fits": fits}]


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    """The answer and the positions in a JSON file or a table."""
    plan = json_plan(path, settings, "fits", '{"fits": true, "positions": [[0, 0]]}')
    return plan or _table_plan(path, instance, settings)


def _table_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    faults = Faults()
    rows, count = read_table(path, PLAN, settings, faults), len(instance.items)
    answers = {word: answer for answer, word in _WORDS.items()}
    words = [str(word or "yes").lower() for word in rows.get("fits")]
    placed = {}
    for row, (item, x, y) in enumerate(zip(*map(rows.get, ("item", "x", "y")), strict=True)):
        if words[row] not in answers or words[row] != words[0]:
            remedy = "Write yes, no or undecided, and the same in every row."
            faults.add_once(rows.place(row), f"`fits` is {quoted(words[row])}. {remedy}")
        if (x is None and y is None) or ("item", row) in rows.unread:
            continue
        if item is None or item >= count:
            fault = f"this names none of the {count:,} items. Number them from 0."
            faults.add(rows.place(row), fault)
        placed[item] = [x, y]
    faults.raise_any()
    positions = [placed.get(item) for item in range(count)] if placed else []
    return {"fits": answers[words[0]], "positions": positions}
