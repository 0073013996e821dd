"""An answer as JSON, or as a table with a row for each item."""

from pathlib import Path

from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.solving import Json, Plan
from planloop.problems.packing.instance import Instance
from planloop.tables.declaration import Column, Table
from planloop.tables.faults import quoted
from planloop.tables.json_text import parse_plan
from planloop.tables.reader import read_table
from planloop.tables.text import read_text

PLAN = Table(
    "plan",
    (
        Column("item", "integer", blank=True, least=0),
        Column("x", "number", blank=True),
        Column("y", "number", blank=True),
        Column("fits", "id", required=False),
    ),
    unique=("item",),
)
_WORDS = {True: "yes", False: "no", None: "undecided"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


def plan_rows(instance: Instance, plan: Plan) -> list[Json]:
    fits = _WORDS[plan["fits"]]
    positions = plan["positions"] or [(None, None)] * len(instance.items)
    rows = [
        {"item": item, "width": w, "height": h, "x": x, "y": y, "fits": fits}
        for item, ((w, h), (x, y)) in enumerate(zip(instance.items, positions, strict=True))
    ]
    return rows or [{"item": None, "x": None, "y": None, "fits": fits}]


def read_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    if path.suffix.lower() in _TABLE_SUFFIXES:
        return _table_plan(path, instance, settings)
    if path.suffix.lower() != ".json":
        raise InputError(f"{path}: a plan is a .json, .csv or .xlsx file. Name one of those.")
    plan = parse_plan(read_text(path, settings.encoding), path)
    if "fits" not in plan:
        raise InputError(
            f'{path}: the key `fits` is missing. Write {{"fits": true, "positions": [[0, 0]]}}.'
        )
    return plan


def _table_plan(path: Path, instance: Instance, settings: TableSettings) -> Plan:
    rows, count = read_table(path, PLAN, settings), len(instance.items)
    answers = {word: answer for answer, word in _WORDS.items()}
    words = [str(word or "yes").lower() for word in rows.get("fits")]
    placed = {}
    for row, (item, x, y) in enumerate(zip(*map(rows.get, ("item", "x", "y")), strict=True)):
        if words[row] not in answers or words[row] != words[0]:
            raise InputError(
                f"{rows.place(row)}: `fits` is {quoted(words[row])}. "
                "Write yes, no or undecided, and the same in every row."
            )
        if x is None and y is None:
            continue
        if item is None or item >= count:
            raise InputError(
                f"{rows.place(row)}: this names none of the {count:,} items. Number them from 0."
            )
        placed[item] = [x, y]
    positions = [placed.get(item) for item in range(count)] if placed else []
    return {"fits": answers[words[0]], "positions": positions}
