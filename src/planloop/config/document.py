"""A config as it was written, which remembers where each key came from."""

import copy
import difflib
import reprlib
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from planloop.config.yaml_text import MAX_DEPTH, Key, parse_yaml, too_large
from planloop.core.errors import InputError
from planloop.core.solving import Json

ModelT = TypeVar("ModelT", bound=BaseModel)

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
# YAML would refuse `--set tables.decimal=,`, or read an id such as `#7` as a comment.
_STARTS_OF_TEXT = (",", "#", "@", "%", "`", "*", "&", "!")


@dataclass(frozen=True)
class Document:
    """A config's raw values, with the line or the `--set` that gave each key."""

    values: Json = field(default_factory=dict)
    source: str = "the config"
    lines: Mapping[Key, int] = field(default_factory=dict)
    overridden: frozenset[Key] = frozenset()

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        """Read a config from YAML. `source` names the text in messages."""
        values, lines = parse_yaml(text, source)
        if not isinstance(values, dict):
            raise InputError(f"{source}: expected `key: value` lines. See docs/reference.md.")
        return cls(values, source, lines)

    def override(self, overrides: Mapping[str, Any] | None) -> Self:
        """A copy with dotted keys set, such as `split.test` or `gate.rules.0.tolerance`."""
        values = copy.deepcopy(self.values)
        keys = {tuple(dotted.split(".")): value for dotted, value in (overrides or {}).items()}
        for key, value in keys.items():
            if len(key) > MAX_DEPTH:
                raise too_large(f"--set {'.'.join(key[:3])}...")
            _assign(values, key, value)
        return type(self)(values, self.source, self.lines, self.overridden.union(keys))

    def is_overridden(self, key: Key) -> bool:
        """Whether `--set` gave this key, a section around it, or a key inside it."""
        return any(key[: len(set_key)] == set_key[: len(key)] for set_key in self.overridden)

    def place(self, key: Key) -> str:
        """Where the user wrote this key, or the section that lacks it."""
        dotted = ".".join(key)
        inside = sorted(".".join(each) for each in self.overridden if each[: len(key)] == key)
        if self.is_overridden(key):
            return f"--set {', '.join(inside) or dotted}"
        for length in range(len(key), 0, -1):
            if key[:length] in self.lines:
                return f"{self.source}, line {self.lines[key[:length]]}, {dotted}"
        return dotted or self.source

    def validate(self, model: type[ModelT], values: Any, section: Key = ()) -> ModelT:
        """Build `model` from one section's values, or report all of their faults."""
        try:
            return model.model_validate(values)
        except ValidationError as error:
            faults: dict[Key, str] = {}
            for details in error.errors():
                key = _written_key(values, details)
                faults.setdefault(section + key, _cause(model, key, details))
            message = "\n".join(f"{self.place(key)}: {cause}" for key, cause in faults.items())
            raise InputError(message) from None


def parse_assignments(assignments: Sequence[str]) -> Json:
    """Turn the `KEY=VALUE` arguments of `--set` into overrides. Values are YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as solve.seconds=2.")
        is_text = value.strip().startswith(_STARTS_OF_TEXT)
        overrides[key.strip()] = value.strip() if is_text else parse_yaml(value, f"--set {key}")[0]
    return overrides


def _assign(values: Any, key: Key, value: Any) -> None:
    for depth, name in enumerate(key):
        slot: int | str = name
        if isinstance(values, list) and name.isdecimal() and int(name) < len(values):
            slot = int(name)
        elif not isinstance(values, dict):
            raise InputError(
                f"--set {'.'.join(key)}: {'.'.join(key[:depth])} has no part {name!r}. "
                "See docs/reference.md for the keys."
            )
        elif values.get(name) is None:
            values[name] = {}
        if depth == len(key) - 1:
            values[slot] = value
        values = values[slot]


def _written_key(values: Any, details: ErrorDetails) -> Key:
    """The fault's key, without the names that pydantic gives to the branches of a union."""
    key = []
    for step in details["loc"]:
        if isinstance(values, Mapping) and (step in values or details["type"] == "missing"):
            values = values.get(step)
        elif isinstance(values, list) and isinstance(step, int) and step < len(values):
            values = values[step]
        else:
            break
        key.append(str(step))
    return tuple(key)


def _cause(model: type[BaseModel], key: Key, details: ErrorDetails) -> str:
    if details["type"] == "extra_forbidden":
        known = _keys_beside(model, key)
        if close := difflib.get_close_matches(key[-1], known, n=1):
            return f"unknown key. Did you mean {close[0]}?"
        return f"unknown key. The keys here are: {', '.join(known)}."
    if details["type"] == "missing":
        return "this key is required. Add it."
    if details["type"] == "model_type":
        return f"expected a section of `key: value` lines, not {_SHORT.repr(details['input'])}."
    if details["type"].startswith("date_"):
        return f"{_SHORT.repr(details['input'])} is not a date. Write it like 2026-03-24."
    if details["type"] == "string_type" and isinstance(details["input"], bool):
        return (
            "YAML reads on, off, yes and no as truth values. Put quotes around it, like \"'on'\"."
        )
    message = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    message = message.partition(", unable to ")[0]
    given = "" if isinstance(details["input"], dict) else f", not {_SHORT.repr(details['input'])}"
    return f"{message.rstrip('.')}{given}."


def _keys_beside(model: type[BaseModel], key: Key) -> list[str]:
    for name in key[:-1]:
        if name in model.model_fields:
            model = _model_in(model.model_fields[name].annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
