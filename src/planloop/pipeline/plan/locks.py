"""`--lock` and `--forbid`: decisions that a planner fixes or bans, for one solve or check."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import ValidationError

from planloop.config.document import Document
from planloop.config.sections import Config
from planloop.core.errors import InputError
from planloop.core.problem import Problem
from planloop.core.settings import TableSettings
from planloop.core.solving import Json
from planloop.core.warnings import warn

Instruction: TypeAlias = str | Path | Mapping[str, Any]
Instructions: TypeAlias = Instruction | Sequence[Instruction]

# A plan's table has these beside the features that say which decision a row is.
_AMOUNTS = ("tonnes", "value")
_FORMS = "Write FEATURE=VALUE,FEATURE=VALUE, or a YAML mapping, or name a table file."


def as_overrides(given: Mapping[str, Instructions], config: Config, problem: Problem[Any]) -> Json:
    """Overrides of `problem.lock` and `problem.forbid` that add these to the config's own."""
    overrides = {}
    for key, each in given.items():
        instructions = [each] if isinstance(each, str | Path | Mapping) else each
        if not instructions:
            continue
        if key not in problem.settings_type.model_fields:
            raise InputError(
                f"--{key}: the problem {config.problem.name} cannot {key} decisions. Leave it out."
            )
        boxes = [box for one in instructions for box in _boxes(f"--{key}", one, config.tables)]
        configured = (config.problem.model_extra or {}).get(key) or []
        before = [configured] if isinstance(configured, Mapping) else configured
        overrides[f"problem.{key}"] = [*before, *boxes]
    return overrides


def _boxes(flag: str, instruction: Instruction, tables: TableSettings) -> list[Json]:
    place = f"{flag} {instruction}"
    if isinstance(instruction, Mapping):
        return [_checked(place, instruction)]
    text = str(instruction).strip()
    if isinstance(instruction, Path) or _is_file(text):
        return _rows(Path(text), tables)
    if text.startswith("{") or ": " in text.partition("=")[0]:
        return [_typed(place, Document.parse(text, place).values)]
    if "=" not in text:
        raise InputError(f"{place}: this is neither a decision nor a file that exists. {_FORMS}")
    conditions: Json = {}
    for part in text.split(","):
        name, _, value = (each.strip() for each in part.partition("="))
        if not name or not value:
            raise InputError(f"{place}: {part.strip()!r} lacks a feature or its value. {_FORMS}")
        conditions.setdefault(name, []).append(value)
    return [_typed(place, conditions)]


def _typed(place: str, conditions: Mapping[str, Any]) -> Json:
    """A plan's row comes with its amount, but one who types an amount expects it to count."""
    box = _checked(place, conditions)
    for name in filter(conditions.__contains__, _AMOUNTS):
        warn(place, f"a lock or ban cannot fix the {name}, so that is not used. Leave it out.")
    return box


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:
        return False  # Too long for a file's name.


def _rows(path: Path, tables: TableSettings) -> list[Json]:
    """An empty cell leaves its feature open."""
    from planloop.tables.faults import Faults
    from planloop.tables.own_columns import read_cells

    faults = Faults()
    rows = read_cells(path, tables, faults).renamed(_AMOUNTS).rows
    faults.raise_any()
    if not rows:
        raise InputError(f"{path}: there is no decision below the header. Add a row for each.")
    return [
        _checked(
            str(rows.place(row)),
            {name: cells[row] for name, cells in rows.columns.items() if cells[row] != ""},
        )
        for row in range(len(rows))
    ]


def _checked(place: str, conditions: Mapping[str, Any]) -> Json:
    from planloop.optimisation.decisions.boxes import Box

    features = {name: value for name, value in conditions.items() if name not in _AMOUNTS}
    if not features:
        raise InputError(f"{place}: this names no feature of a decision. {_FORMS}")
    try:
        box: Json = Box.model_validate(features).model_dump(mode="json")
    except ValidationError:
        raise InputError(
            f"{place}: give each feature a value, a list of values, or a range of numbers "
            "like {from: 480, to: 600}."
        ) from None
    return box
