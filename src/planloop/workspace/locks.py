"""Locks between processes. A lock's file names its holder, so that whoever waits can tell."""

import datetime as dt
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from planloop.core.console import moment_text, say
from planloop.core.secrecy.text import scrub

_QUIET_SECONDS = 2.0
_MAX_COMMAND_LENGTH = 120


@contextmanager
def holding(path: Path) -> Iterator[None]:
    """Hold the lock with this file. After a short wait, say who has it."""
    from filelock import FileLock, Timeout

    # A task may take the lock in one thread, for a flow that releases it in another.
    lock, told = FileLock(path, thread_local=False), None
    while not lock.is_locked:
        try:
            lock.acquire(timeout=_QUIET_SECONDS)
        except Timeout:
            if (holder := _holder(path)) != told:
                say(f"Waiting for the lock `{path.name}`, which is held by {holder}.")
            told = holder
    try:
        _sign(path)
        yield
    finally:
        lock.release()


def _sign(path: Path) -> None:
    program = "python" if sys.argv[0] in ("", "-c") else Path(sys.argv[0]).name
    command = " ".join(scrub(" ".join([program, *sys.argv[1:]])).split())[:_MAX_COMMAND_LENGTH]
    since = moment_text(dt.datetime.now().astimezone())
    # In place, since the lock belongs to this very file. A full disk must not stop the holder.
    with suppress(OSError), path.open("r+", encoding="utf-8", errors="replace") as file:
        file.write(f"`{command}` (process {os.getpid()}) since {since}\n")


def _holder(path: Path) -> str:
    with suppress(OSError):
        if signed := path.read_text(encoding="utf-8", errors="replace").partition("\n")[0]:
            return signed
    return "another command"
