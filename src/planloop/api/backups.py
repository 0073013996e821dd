"""Back a workspace up, and restore its MLflow database."""

from pathlib import Path

from planloop.api.arguments import PathLike
from planloop.core.errors import InputError
from planloop.core.results.backups import BackupResult, RestoreResult
from planloop.core.warnings import reporting, warn
from planloop.workspace.backup import add_runs, back_up, damaged_champions, left_out
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.database import registered
from planloop.workspace.tracking.local.copies import keep_copy
from planloop.workspace.tracking.local.health import require_sound
from planloop.workspace.tracking.local.restoring import restore_database


def backup(dest: PathLike, *, workspace: PathLike | None = None) -> BackupResult:
    """Copy the workspace into a new folder, which is a workspace too. Other commands may run."""
    found, target = Workspace.find(workspace), Path(dest).resolve()
    with reporting() as warnings:
        for sentence in (*left_out(found), *damaged_champions(found)):
            warn("", sentence)
        back_up(found, target)
    return BackupResult(
        workspace=str(found.root), backup=str(target), warnings=warnings.sentences()
    )


def restore(source: PathLike | None = None, *, workspace: PathLike | None = None) -> RestoreResult:
    """Put back MLflow's database: the workspace's own last copy, or that of the backup `source`."""
    found = Workspace.find(workspace)
    if found.shared_tracking:
        raise InputError(
            f"{found.root} keeps its runs in a shared store, of which planloop has no copy. "
            "Restore that store with its own tools."
        )
    copy = _own_copy(found) if source is None else _named_copy(Path(source).resolve())
    replaced = restore_database(found, copy)
    if source is not None:
        add_runs(Workspace(Path(source)), found)
    keep_copy(found)
    return RestoreResult(
        workspace=str(found.root),
        source=str(copy),
        replaced=str(replaced) if replaced else None,
        champions={name: registered(found, name).champion for name in found.pipelines()},
    )


def _own_copy(workspace: Workspace) -> Path:
    try:
        require_sound(workspace)
        for name in workspace.pipelines():
            registered(workspace, name)
    except StoreError:
        if not workspace.database_copy.exists():
            raise
        return workspace.database_copy
    raise InputError(
        f"Nothing is wrong with {workspace.database}, so it stays as it is. "
        "To replace it all the same, name a backup with --from."
    )


def _named_copy(source: Path) -> Path:
    copy = Workspace(source).database if source.is_dir() else source
    if not copy.is_file():
        raise InputError(f"--from: {copy} does not exist. Name a folder that `backup` has written.")
    return copy
