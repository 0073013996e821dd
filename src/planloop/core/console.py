"""Notes for the person who is waiting. Standard output is for the result alone."""

import re
import sys

WAKING_SECONDS = 0.5
"""The longest that the main thread waits at a time.

The kernel may hand Ctrl-C to another thread, and Python acts on it only when the main one wakes.
"""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(message: str) -> None:
    print(inert(message), file=sys.stderr, flush=True)


def inert(text: str) -> str:
    """With control characters spelt out, so that a user's text cannot steer the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)
