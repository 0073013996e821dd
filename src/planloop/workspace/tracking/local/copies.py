"""Copies of the workspace's own MLflow database, which only their owner can read."""

import gzip
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from planloop.core.console import failure_text, say
from planloop.workspace.failures import StoreError
from planloop.workspace.files import sync
from planloop.workspace.layout import Workspace
from planloop.workspace.privacy import PRIVATE_FILE, PRIVATE_FOLDER
from planloop.workspace.tracking.local import own_database

_SIDE_FILES = ("-journal", "-wal", "-shm")


def keep_copy(workspace: Workspace) -> None:
    """Renew the copy that `planloop restore` puts back. If that fails, the last one stays."""
    if workspace.shared_tracking:
        return
    try:
        with workspace.lock("copy"), workspace.scratch() as scratch:
            if not own_database.has_runs(workspace):
                return
            snapshot(workspace, plain := scratch / "plain")
            with plain.open("rb") as source, gzip.open(scratch / "packed", "wb", 1) as target:
                shutil.copyfileobj(source, target)
            workspace.backups.mkdir(PRIVATE_FOLDER, exist_ok=True)
            _move(scratch / "packed", workspace.database_copy)
    except (StoreError, OSError) as error:
        say(f"Warning: the copy of MLflow's database was not renewed. {failure_text(error)}")


def snapshot(workspace: Workspace, target: Path) -> None:
    """Write the database as it is at one moment, whoever is using it. A damaged one is refused."""
    target.touch(PRIVATE_FILE)
    with closing(sqlite3.connect(target)) as copy, own_database.transaction(workspace) as database:
        database.execute("SELECT 1 FROM sqlite_master").fetchall()  # Waits for a writer.
        database.backup(copy)
        database.commit()  # Writers need not wait for the check.
        if not own_database.is_intact(copy):
            raise own_database.lost(workspace, "is damaged")


def install(workspace: Workspace, file: Path, old_name: str | None = None) -> Path | None:
    """Make this file the database. Returns where the old one was kept, if it has `old_name`."""
    kept = None
    workspace.mlruns.mkdir(0o755, exist_ok=True)
    if old_name and workspace.database.exists():
        workspace.backups.mkdir(PRIVATE_FOLDER, exist_ok=True)
        _move(workspace.database, kept := workspace.backups / old_name)
    # SQLite would apply the old database's journal to the new one.
    for suffix in _SIDE_FILES:
        side = Path(f"{workspace.database}{suffix}")
        if kept and side.exists():
            _move(side, Path(f"{kept}{suffix}"))
        side.unlink(missing_ok=True)
    _move(file, workspace.database)
    return kept


def _move(file: Path, target: Path) -> None:
    """It is synced first, so that a power cut cannot leave an empty file in the target's place."""
    file.chmod(PRIVATE_FILE)
    sync([file])
    shutil.move(file, target)
    sync([target.parent])
