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
    EARLIER,
    KIND,
    RETRAINING,
    ModelVersion,
    Registered,
    RunEntry,
)

_ALIAS = "SELECT version FROM registered_model_aliases WHERE name = ? AND alias = ?"
_EARLIER = "SELECT 1 FROM registered_model_tags WHERE name = ? AND key = ? AND value != ''"
_VERSIONS = """
    SELECT versions.version, versions.run_id, tags.value
    FROM model_versions AS versions
    JOIN model_version_tags AS tags USING (name, version)
    WHERE versions.name = ? AND tags.key = 'data_version'
    AND versions.current_stage != 'Deleted_Internal'
"""
_RETRAININGS = """
    FROM runs JOIN experiments USING (experiment_id) JOIN tags AS kinds USING (run_uuid)
    WHERE experiments.name = ? AND runs.lifecycle_stage = 'active'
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


def registered(workspace: Workspace, pipeline: str) -> Registered:
    """A pipeline's model versions, and which of them is the champion."""
    if not workspace.database.exists():
        return Registered()
    _relocate_if_possible(workspace)
    with _transaction(workspace) as database:
        alias = database.execute(_ALIAS, (pipeline, CHAMPION)).fetchone()
        return Registered(
            {row[0]: ModelVersion(*row) for row in database.execute(_VERSIONS, (pipeline,))},
            alias[0] if alias else None,
            database.execute(_EARLIER, (pipeline, EARLIER)).fetchone() is not None,
        )


def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """A pipeline's retrainings, newest first."""
    if not workspace.database.exists():
        return []
    _relocate_if_possible(workspace)
    wanted = (pipeline, KIND, RETRAINING)
    with _transaction(workspace) as database:
        runs = {row[0]: RunEntry(*row) for row in database.execute(_RUNS, wanted)}
        for run, key, text in database.execute(_TAGS, wanted):
            runs[run].tags[key] = text
        for run, key, value in database.execute(_METRICS, wanted):
            runs[run].metrics[key] = value
    return list(runs.values())


def relocate_artifacts(workspace: Workspace) -> None:
    """Point the absolute paths that MLflow stores at this workspace, after a move or a copy."""
    here = f"{workspace.artifacts.as_uri()}/"
    if not workspace.database.exists():
        return
    with _transaction(workspace) as database:
        locations = database.execute("SELECT artifact_location FROM experiments").fetchall()
    roots = {
        location.rpartition(_ARTIFACTS)[0] + _ARTIFACTS
        for (location,) in locations
        if location.startswith("file:") and _ARTIFACTS in location
    }
    for old in roots - {here}:
        with _transaction(workspace) as database:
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
def _transaction(workspace: Workspace) -> Iterator[sqlite3.Connection]:
    # Not read-only, or SQLite could not take back the write of a process that was killed.
    address = f"{workspace.database.as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, timeout=30, uri=True)) as database, database:
            database.execute("BEGIN")
            yield database
    except sqlite3.Error as error:
        raise StoreError(
            f"The model registry in {workspace.database} cannot be read ({error})."
        ) from error
