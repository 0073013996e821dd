"""Parse a user's JSON."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.tables.faults import quoted


def parse_json(text: str, path: Path) -> Any:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Left alone, the last of two values would win unseen."""
        if len(found := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: an object has the key {quoted(key)} twice. Keep one.")
        return found

    try:
        return json.loads(text, object_pairs_hook=members)
    except json.JSONDecodeError as error:
        fault = f"this is not JSON ({error.msg}, at column {error.colno}). Correct it."
        raise InputError(f"{path}, line {error.lineno}: {fault}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: it is nested too deeply, or a number is too long.") from None


def parse_plan(text: str, path: Path) -> dict[str, Any]:
    """A plan alone, or the one in the result of `solve`. Empty where there is neither."""
    document = parse_json(text, path)
    plan = document.get("plan", document) if isinstance(document, dict) else None
    return plan if isinstance(plan, dict) else {}
