"""The types of the API's arguments, and the checks that several functions share."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

from planloop.config.sections import MAX_BUDGET, MAX_SEED
from planloop.core.errors import InputError

PathLike: TypeAlias = Path | str
Overrides: TypeAlias = Mapping[str, Any]


def as_date(value: dt.date | str | None) -> dt.date | None:
    """A date from a date, a time or YYYY-MM-DD. Raises `InputError` for other text."""
    if isinstance(value, dt.datetime):
        return value.date()
    if value is None or isinstance(value, dt.date):
        return value
    try:
        return dt.date.fromisoformat(value.strip())
    except ValueError:
        raise InputError(f"--date {value}: this is not a date. Write it as YYYY-MM-DD.") from None


def require_seed(seed: int | None) -> None:
    """Raise `InputError` for a seed that is out of range."""
    if seed is not None and not 0 <= seed <= MAX_SEED:
        raise InputError(f"--seed {seed}: give a whole number from 0 to {MAX_SEED}.")


def require_budget(seconds: float | None) -> None:
    """Raise `InputError` unless the time limit is None, or one that the solvers take."""
    if seconds is not None and not 0 < seconds <= MAX_BUDGET:
        remedy = f"give a number of seconds above 0, and up to {MAX_BUDGET:g}."
        raise InputError(f"--time {seconds:g}: {remedy}")
