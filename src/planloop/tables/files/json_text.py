"""Parse a user's JSON within limits, and find the line of any value in it."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

from planloop.core.errors import InputError
from planloop.tables.faults import quoted

Steps: TypeAlias = tuple[str | int, ...]
"""The keys and positions that lead to a value."""

MAX_VALUES = 3_000_000
MAX_DEPTH = 50

_TOKEN = re.compile(r'"(?:[^"\\]+|\\.)*+"|[\[\]{},]|[^\s\[\]{},:"]+')
_SLIPS = {
    "/": "it has a comment",
    "#": "it has a comment",
    "'": "text needs double quotes",
    "\u201c": "text needs straight quotes",
}


class _RepeatedKeyError(Exception):
    pass


def is_json(text: str, path: Path) -> bool:
    """Whether a file is meant as JSON, by its suffix or its opening brace."""
    return path.suffix.lower() == ".json" or bool(re.match(r"\s*\{", text))


def parse_json(text: str, path: Path) -> Any:
    """The parsed document. Bad syntax, a repeated key or a passed limit is an `InputError`."""
    # Each value takes up to 30 times its text in memory, so they are counted first.
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise InputError(
            f"{path}: it has more than the limit of {MAX_VALUES:,} values. Split it, or use CSV."
        )
    too_deep = InputError(
        f"{path}: it is nested too deeply, past the limit of {MAX_DEPTH} levels. Flatten it."
    )
    try:
        document = json.loads(text, object_pairs_hook=_members)
    except json.JSONDecodeError as error:
        fault = f"this is not JSON ({_cause(error)}, at column {error.colno}). Correct it."
        raise InputError(f"{path}, line {error.lineno}: {fault}") from None
    except _RepeatedKeyError:
        raise _repeated_key(text, path) from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Correct it.") from None
    if _depth(document) > MAX_DEPTH:
        raise too_deep
    return document


def value_lines(text: str) -> Iterator[tuple[Steps, int]]:
    """The steps to each value of valid JSON, with the line of its key or its start."""
    steps: list[Any] = []
    line, counted = 1, 0
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token in ("]", "}"):
            steps.pop()
        elif token == ",":
            steps[-1] = steps[-1] + 1 if isinstance(steps[-1], int) else None
        else:
            is_key = steps[-1:] == [None]
            if is_key:
                steps[-1] = json.loads(token)
            if is_key or not steps or isinstance(steps[-1], int):
                line, counted = line + text.count("\n", counted, found.start()), found.start()
                yield tuple(steps), line
            if token in ("[", "{"):
                steps.append(0 if token == "[" else None)


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object as a dict. Repeated keys are refused, or the last value would win unseen."""
    if len(found := dict(pairs)) < len(pairs):
        raise _RepeatedKeyError
    return found


def _repeated_key(text: str, path: Path) -> InputError:
    seen: set[Steps] = set()
    for steps, line in value_lines(text):
        if steps in seen:
            fault = f"an object has the key {quoted(steps[-1])} twice. Keep one."
            return InputError(f"{path}, line {line}: {fault}")
        seen.add(steps)
    raise AssertionError("The parser met a key twice.")


def _cause(error: json.JSONDecodeError) -> str:
    """Python's own words, but for the slips of a file that was edited by hand."""
    letter, before = error.doc[error.pos : error.pos + 1], error.doc[: error.pos].rstrip()
    if letter in ("]", "}") and before.endswith(","):
        return "a comma follows the last item"
    return _SLIPS.get(letter, error.msg)


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [each for each in level if type(each) in (list, dict)]:
        depth += 1
        level = [held for each in level for held in (each.values() if type(each) is dict else each)]
    return depth
