"""Which of a workspace's locks are held, by whom and for how long."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from planloop.workspace.layout import Workspace

# These only show that a process is alive, and nobody waits for them.
_SIGN_OF_LIFE = re.compile(r"up|up-trying|(?!turn-|retrain-).*-[0-9a-f]{12,}")
# Long enough to outlast another process that only looks.
_LOOK_SECONDS = 0.1


@dataclass(frozen=True)
class HeldLock:
    """A lock that a command holds now."""

    name: str
    holder: str
    seconds: float


def held_locks(workspace: Workspace) -> Iterator[HeldLock]:
    """The locks that another command would have to wait for. A holder signs the lock's file."""
    from filelock import FileLock, Timeout

    for path in sorted((workspace.local / "locks").glob("*")):
        if _SIGN_OF_LIFE.fullmatch(path.name):
            continue
        with suppress(OSError):
            try:
                with FileLock(path, timeout=_LOOK_SECONDS):
                    pass
            except Timeout:
                holder = path.read_text(encoding="utf-8", errors="replace").partition("\n")[0]
                seconds = time.time() - path.stat().st_mtime if holder else 0.0
                yield HeldLock(path.name, holder or "another command", seconds)
