"""Phrases that several messages share."""

import datetime as dt
import errno
from collections.abc import Sequence

from planloop.core.errors import PlanloopError
from planloop.core.secrets import scrub

_MAKE_ROOM = " Make room on the workspace's disk, and try again."


def count_of(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def some_of(names: Sequence[object], most: int = 5) -> str:
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def moment_text(moment: dt.datetime) -> str:
    """With the zone as an offset, since a moment that was stored has no more than that."""
    return f"{moment:%a %Y-%m-%d %H:%M} {dt.timezone(moment.utcoffset() or dt.timedelta())}"


def failure_text(error: Exception) -> str:
    """Any error as one message without secrets, for where no traceback is shown."""
    if isinstance(error, PlanloopError):
        return scrub(str(error))
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        remedy = _MAKE_ROOM if error.errno == errno.ENOSPC else ""
        return scrub(f"{place}{error.strerror}.{remedy}")
    return scrub(f"{type(error).__name__}: {error}")
