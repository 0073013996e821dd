"""Parse a user's JSON."""

import json
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError


def parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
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
