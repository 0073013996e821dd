"""Put a copy of MLflow's database in the place of the workspace's own."""

import datetime as dt
import gzip
import shutil
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

from planloop.core.errors import InputError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.database import find_champion, remember_champion
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.copies import install
from planloop.workspace.tracking.local.schema import needs_migration
from planloop.workspace.tracking.open_runs import note_open_runs


def restore_database(workspace: Workspace, copy: Path) -> Path | None:
    """Returns where the database that was replaced is kept, if there was one."""
    with workspace.lock("tracking"), workspace.scratch() as scratch:
        _unpack(copy, file := scratch / workspace.database.name)
        now = dt.datetime.now(dt.UTC)
        kept = install(workspace, file, f"replaced-{now:%Y-%m-%d-%H%M%S-%f}.db")
    settle(workspace)
    return kept


def settle(workspace: Workspace) -> None:
    """Bring a workspace in line with a database that was copied at another time or place."""
    own_database.relocate_artifacts(workspace)
    note_open_runs(workspace)
    for name in workspace.pipelines():
        remember_champion(workspace, name, find_champion(workspace, name))


def _unpack(copy: Path, target: Path) -> None:
    """Raises `InputError` unless the copy is sound, and the installed MLflow can use it."""
    try:
        with (
            gzip.open(copy) if copy.suffix == ".gz" else copy.open("rb") as source,
            target.open("wb") as file,
        ):
            shutil.copyfileobj(source, file)
        with closing(sqlite3.connect(target)) as database:
            found = database.execute(own_database.REVISION).fetchone()
            is_sound = found and own_database.is_intact(database) and _has_runs(database)
    except (gzip.BadGzipFile, EOFError, zlib.error, sqlite3.DatabaseError):
        is_sound = False
    if not is_sound:
        raise InputError(
            f"{copy} is damaged, or holds no run of planloop. Nothing was changed. "
            "Name a backup with `planloop restore --from BACKUP`."
        )
    needs_migration(found[0], copy)


def _has_runs(database: sqlite3.Connection) -> bool:
    return database.execute(own_database.ANY_RUN).fetchone() is not None
