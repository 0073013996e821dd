"""Claims on data versions, which keep `gc` off a version until a run names it."""

import time
from pathlib import Path

from planloop.workspace.layout import Workspace

# Between its pin and its run in MLflow, a retraining waits at most for another retraining.
_SECONDS = 7 * 24 * 3600


def claim(workspace: Workspace, version: str) -> None:
    """Keep the version for a week. Hold the lock `data` or `cache`, which `gc` takes both."""
    _folder(workspace).mkdir(exist_ok=True)
    (_folder(workspace) / version).touch()


def claimed(workspace: Workspace) -> set[str]:
    """The versions that were claimed in the last week."""
    return {path.name for path in _folder(workspace).glob("*") if not _has_expired(path)}


def expired_claims(workspace: Workspace) -> list[Path]:
    """The files of all other claims."""
    return list(filter(_has_expired, _folder(workspace).glob("*")))


def _has_expired(path: Path) -> bool:
    return time.time() - path.stat().st_mtime > _SECONDS


def _folder(workspace: Workspace) -> Path:
    return workspace.local / "claims"
