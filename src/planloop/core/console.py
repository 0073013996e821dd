"""Messages on standard error, and helpers for wording them. Standard output is for results."""

import datetime as dt
import errno
import re
import sys
from collections.abc import Sequence

from planloop.core.errors import PlanloopError
from planloop.core.secrecy.text import scrub

_MAKE_ROOM = " Make room on the workspace's disk, and try again."

WAKING_SECONDS = 0.5
"""The longest that the main thread waits at a time.

The kernel may hand Ctrl-C to another thread, and Python acts on it only when the main one wakes.
"""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    """Print a message for the user on standard error."""
    # In one write, since the workers print to the same place.
    sys.stderr.write(f"{escape_controls(message)}\n")
    sys.stderr.flush()


def escape_controls(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def count_of(count: int, thing: str) -> str:
    """A count with its noun, such as "1 period" or "1,200 periods"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def some_of(names: Sequence[object], most: int = 5) -> str:
    """The first few names, such as "a, b and 7 more"."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + rest


def moment_text(moment: dt.datetime) -> str:
    """A date and time as text. The zone is an offset, which is all that a stored time has."""
    return f"{moment:%a %Y-%m-%d %H:%M} {dt.timezone(moment.utcoffset() or dt.timedelta())}"


def failure_text(error: Exception) -> str:
    """Any error as one message without secrets, for where no traceback is shown."""
    if isinstance(error, PlanloopError):
        return scrub(str(error))
    if isinstance(error, MemoryError):
        return "There is not enough memory. Plan a smaller instance, or use a larger machine."
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        remedy = _MAKE_ROOM if error.errno == errno.ENOSPC else ""
        return scrub(f"{place}{error.strerror}.{remedy}")
    return scrub(f"{type(error).__name__}: {error}")
