"""The workspace's SQLite store, read without MLflow, whose import takes seconds.

A copy of what is read here would go stale when someone moves an alias in MLflow's UI. The tables
are not a documented interface, so `tests/pipeline/test_compat.py` checks each query.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.entries import (
    CHAMPION,
    KIND,
    OPENING,
    PIPELINE,
    RETRAINING,
    ModelVersion,
    Registered,
    RunEntry,
    is_withdrawn,
)

REVISION = "SELECT version_num FROM alembic_version"
ANY_RUN = f"SELECT 1 FROM tags WHERE key = '{KIND}' LIMIT 1"

_OPEN_RUNS = """
    SELECT value FROM runs JOIN tags USING (run_uuid) WHERE status = 'RUNNING' AND key = ?
"""
_NAMED_MODEL = "SELECT name FROM registered_models WHERE name = ?"
_RENAMED_MODEL = """
    SELECT name FROM model_versions JOIN tags ON run_id = run_uuid
    WHERE key = ? AND value = ? ORDER BY creation_time LIMIT 1
"""
_ALIAS = "SELECT version FROM registered_model_aliases WHERE name = ? AND alias = ?"
_MODEL_TAGS = "SELECT key, value FROM registered_model_tags WHERE name = ?"
_VERSIONS = """
    SELECT versions.version, versions.run_id, tags.value
    FROM model_versions AS versions
    JOIN model_version_tags AS tags USING (name, version)
    WHERE versions.name = ? AND tags.key = 'data_version'
    AND versions.current_stage != 'Deleted_Internal'
"""
# Deleting an experiment marks all of its runs as deleted, until the next retraining restores it.
_RETRAININGS = f"""
    FROM runs JOIN experiments USING (experiment_id) JOIN tags AS kinds USING (run_uuid)
    WHERE (runs.lifecycle_stage = 'active' OR experiments.lifecycle_stage = 'deleted')
    AND ? = coalesce(
        (SELECT value FROM tags WHERE run_uuid = runs.run_uuid AND key = '{PIPELINE}'),
        experiments.name
    )
    AND kinds.key = ? AND kinds.value = ?
"""
_RUNS = f"SELECT run_uuid, runs.name, start_time, status {_RETRAININGS} ORDER BY start_time DESC"
_OF_RETRAININGS = f"run_uuid IN (SELECT run_uuid {_RETRAININGS})"
_TAGS = f"SELECT run_uuid, key, value FROM tags WHERE {_OF_RETRAININGS}"
_METRICS = f"SELECT run_uuid, key, value FROM latest_metrics WHERE NOT is_nan AND {_OF_RETRAININGS}"
_ARTIFACT_COLUMNS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "model_versions": ("source", "storage_location"),
}
_ARTIFACTS = "/mlruns/artifacts/"
_NOT_DAMAGE = tuple(
    f"SQLITE_{cause}" for cause in ("BUSY", "CANTOPEN", "FULL", "IOERR", "PERM", "READONLY")
)


def registered(workspace: Workspace, pipeline: str) -> Registered:
    """A pipeline's model versions, and which of them is the champion."""
    if is_blank(workspace):
        return Registered()
    _relocate_if_possible(workspace)
    with transaction(workspace) as database:
        model = (
            database.execute(_NAMED_MODEL, (pipeline,)).fetchone()
            or database.execute(_RENAMED_MODEL, (PIPELINE, pipeline)).fetchone()
        )
        if model is None:
            return Registered()
        (name,) = model
        alias = database.execute(_ALIAS, (name, CHAMPION)).fetchone()
        return Registered(
            {row[0]: ModelVersion(*row) for row in database.execute(_VERSIONS, (name,))},
            alias[0] if alias else None,
            is_withdrawn(dict(database.execute(_MODEL_TAGS, (name,)))),
        )


def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """A pipeline's retrainings, newest first."""
    if is_blank(workspace):
        return []
    _relocate_if_possible(workspace)
    wanted = (pipeline, KIND, RETRAINING)
    with transaction(workspace) as database:
        runs = {row[0]: RunEntry(*row) for row in database.execute(_RUNS, wanted)}
        for run, key, text in database.execute(_TAGS, wanted):
            runs[run].tags[key] = text
        for run, key, value in database.execute(_METRICS, wanted):
            runs[run].metrics[key] = value
    return list(runs.values())


def is_blank(workspace: Workspace) -> bool:
    """Whether the database is absent, or a file without content."""
    return not workspace.database.exists() or workspace.database.stat().st_size == 0


def revision(workspace: Workspace) -> str | None:
    """The revision of the database's schema. None without a database."""
    if is_blank(workspace):
        return None
    with transaction(workspace) as database:
        if (found := database.execute(REVISION).fetchone()) is None:
            raise lost(workspace, "has been emptied")
        return str(found[0])


def has_runs(workspace: Workspace) -> bool:
    """Whether the database holds any run of planloop's, even a deleted one."""
    if is_blank(workspace):
        return False
    with transaction(workspace) as database:
        return database.execute(ANY_RUN).fetchone() is not None


def open_tokens(workspace: Workspace) -> list[str]:
    """The token of each run that the database holds to be running."""
    if is_blank(workspace):
        return []
    with transaction(workspace) as database:
        return [token for (token,) in database.execute(_OPEN_RUNS, (OPENING,))]


def is_intact(database: sqlite3.Connection) -> bool:
    """Whether every page of a database passes SQLite's check."""
    return bool(database.execute("PRAGMA quick_check(1)").fetchall() == [("ok",)])


def lost(workspace: Workspace, state: str) -> StoreError:
    """The error for a database in this state, such as "is missing", with the remedy."""
    remedy = "Run `planloop restore` to put back its last copy."
    if not workspace.database_copy.exists():
        remedy = (
            "The workspace has no copy of it. Run `planloop restore --from BACKUP`, or move "
            f"{workspace.mlruns} away to start again without the old runs and models."
        )
    return StoreError(f"MLflow's database {workspace.database} {state}. {remedy}")


def relocate_artifacts(workspace: Workspace) -> None:
    """Point the absolute paths that MLflow stores at this workspace, after a move or a copy."""
    here = f"{workspace.artifacts.as_uri()}/"
    if is_blank(workspace):
        return
    with transaction(workspace) as database:
        locations = database.execute("SELECT artifact_location FROM experiments").fetchall()
    roots = {
        location.rpartition(_ARTIFACTS)[0] + _ARTIFACTS
        for (location,) in locations
        if location.startswith("file:") and _ARTIFACTS in location
    }
    for old in roots - {here}:
        with transaction(workspace) as database:
            for table, columns in _ARTIFACT_COLUMNS.items():
                for column in columns:
                    database.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1)"
                        f" WHERE substr({column}, 1, length(:old)) = :old",
                        {"here": here, "old": old},
                    )


def _relocate_if_possible(workspace: Workspace) -> None:
    """For MLflow's own tools. planloop finds the files anyway, so a read-only copy works too."""
    with suppress(StoreError):
        relocate_artifacts(workspace)


@contextmanager
def transaction(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    """A connection to the database, whose errors become a `StoreError` with the remedy."""
    # Not read-only, or SQLite could not take back the write of a process that was killed.
    address = f"{workspace.database.as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, timeout=30, uri=True)) as database, database:
            database.execute("BEGIN")
            yield database
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if getattr(error, "sqlite_errorname", "").startswith(_NOT_DAMAGE):
            raise StoreError(
                f"MLflow's database {workspace.database} cannot be used ({error}). "
                "Check that it belongs to this user and that its disk has room, and try again."
            ) from error
        raise lost(workspace, "is damaged") from error
