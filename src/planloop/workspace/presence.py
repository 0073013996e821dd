"""Whether `planloop up` runs in a workspace, and where its servers are.

A lock tells that it is alive: unlike a file, that neither outlives a process nor can be copied.
"""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from planloop.core.errors import InputError
from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace

if TYPE_CHECKING:
    from filelock import BaseFileLock

# Held for a moment by whoever tries the lock of `up`, so that nobody takes a try for the real one.
_TRYING = "up-trying"


def running_up(workspace: Workspace) -> dict[str, str] | None:
    """The UIs' addresses under `prefect` and `mlflow`, or None unless an `up` is ready."""
    return _noted(workspace, "prefect", "mlflow")


def running_api(workspace: Workspace) -> str | None:
    """The address of `up`'s Prefect API, as a cluster's workers reach it too. None without one."""
    noted = _noted(workspace, "api")
    return noted["api"] if noted else None


def _noted(workspace: Workspace, *keys: str) -> dict[str, str] | None:
    if not _note(workspace).exists():
        return None
    try:
        with workspace.lock(_TRYING):
            if lock := _take_lock(workspace):
                lock.release()
                return None
            noted = json.loads(_note(workspace).read_text(encoding="utf-8"))
        return {key: str(noted[key]) for key in keys}
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextmanager
def claim_up(workspace: Workspace) -> Iterator[Callable[[Mapping[str, object]], None]]:
    """Claim to be the workspace's one `up`. Yields the function that announces its addresses."""
    with workspace.lock(_TRYING):
        if lock := _take_lock(workspace):
            _note(workspace).unlink(missing_ok=True)
    if lock is None:
        other = running_up(workspace)
        where = (
            f", with Prefect at {other['prefect']} and MLflow at {other['mlflow']}" if other else ""
        )
        raise InputError(
            f"{workspace.root}: `planloop up` is already running here{where}. "
            "Use that one, or stop it first."
        )
    try:
        yield lambda addresses: write_json(_note(workspace), dict(addresses))
    finally:
        _note(workspace).unlink(missing_ok=True)
        lock.release()


def _note(workspace: Workspace) -> Path:
    return workspace.local / "up.json"


def _take_lock(workspace: Workspace) -> "BaseFileLock | None":
    from filelock import FileLock, Timeout

    lock = FileLock(workspace.local / "locks" / "up", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    return lock
