"""Whether the workspace's own MLflow database is sound. Nothing here imports MLflow."""

from functools import lru_cache
from pathlib import Path

from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.schema import needs_migration


def database_fault(workspace: Workspace) -> str | None:
    """What is wrong with the database, and the remedy. None for a sound or a shared one."""
    if workspace.shared_tracking:
        return None
    try:
        require_sound(workspace)
        if revision := own_database.revision(workspace):
            needs_migration(revision, workspace.database)
    except StoreError as error:
        return str(error)
    return None


def require_runs(workspace: Workspace) -> None:
    """Raise `StoreError` where the database has lost the runs whose files are here."""
    if _seems_unmounted(workspace.mlruns):
        raise StoreError(
            f"{workspace.mlruns} is empty or leads nowhere, so no run or model can be found. "
            "Mount its disk. To start again without the old ones, remove it."
        )
    if _had_runs(workspace) and not own_database.has_runs(workspace):
        state = "has been emptied" if workspace.database.exists() else "is missing"
        raise own_database.lost(workspace, state)


def require_sound(workspace: Workspace) -> None:
    """As `require_runs`, but every page of the database is checked too."""
    require_runs(workspace)
    if workspace.database.exists():
        file = workspace.database.stat()
        _require_intact(workspace, (file.st_ino, file.st_size, file.st_ctime_ns))


@lru_cache(maxsize=1)
def _require_intact(workspace: Workspace, _state: object) -> None:
    """A file that has passed is not checked again until it changes."""
    with own_database.transaction(workspace) as database:
        if not own_database.is_intact(database):
            raise own_database.lost(workspace, "is damaged")


def _seems_unmounted(folder: Path) -> bool:
    """`init` puts a file into the folder, and planloop never makes it without one."""
    return not any(folder.iterdir()) if folder.is_dir() else folder.is_symlink()


def _had_runs(workspace: Workspace) -> bool:
    if workspace.database_copy.exists():
        return True
    # The files may be those of a shared store, which the workspace has left since.
    return not workspace.shared_champions.exists() and any(workspace.artifacts.glob("*/*/*"))
