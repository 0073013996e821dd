"""Phrases that several messages share."""

from planloop.core.errors import PlanloopError
from planloop.core.secrets import scrub


def count_of(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def failure_text(error: Exception) -> str:
    """Any error as one message without secrets, for where no traceback is shown."""
    if isinstance(error, PlanloopError):
        return scrub(str(error))
    if isinstance(error, OSError) and error.strerror:
        return scrub(f"{f'{error.filename}: ' if error.filename else ''}{error.strerror}.")
    return scrub(f"{type(error).__name__}: {error}")
