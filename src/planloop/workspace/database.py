"""What planloop does in MLflow's SQLite database without MLflow."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from planloop.workspace.layout import Workspace

CHAMPION = "champion"
EARLIER = "earlier_champions"
"""The registered model's tag with the versions that `rollback` goes back through."""

_CHAMPION_QUERY = """
    SELECT versions.version, versions.run_id, tags.value
    FROM registered_model_aliases AS aliases
    JOIN model_versions AS versions USING (name, version)
    JOIN model_version_tags AS tags USING (name, version)
    WHERE aliases.name = ? AND aliases.alias = ? AND tags.key = 'data_version'
"""
_VERSIONS_QUERY = """
    SELECT versions.version, versions.run_id, tags.value
    FROM model_versions AS versions
    JOIN model_version_tags AS tags USING (name, version)
    WHERE versions.name = ? AND tags.key = 'data_version'
    AND versions.current_stage != 'Deleted_Internal'
"""
_EARLIER_QUERY = "SELECT 1 FROM registered_model_tags WHERE name = ? AND key = ? AND value != ''"
_ARTIFACT_COLUMNS = {
    "experiments": ("artifact_location",),
    "runs": ("artifact_uri",),
    "model_versions": ("source", "storage_location"),
}
_ARTIFACTS = "/mlruns/artifacts/"


@dataclass(frozen=True)
class ModelVersion:
    version: int
    run: str
    data_version: str


def find_champion(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    """Read the alias itself: `solve` cannot wait seconds for MLflow's import.

    A copy of the alias would go stale when someone moves it in MLflow's UI.
    """
    return _find(workspace, _CHAMPION_QUERY, pipeline, CHAMPION)


def find_version(workspace: Workspace, pipeline: str, version: int) -> ModelVersion | None:
    query = f"{_VERSIONS_QUERY} AND CAST(versions.version AS TEXT) = ?"
    return _find(workspace, query, pipeline, str(version))


def find_newest(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    return _find(workspace, f"{_VERSIONS_QUERY} ORDER BY versions.version DESC", pipeline)


def had_champion(workspace: Workspace, pipeline: str) -> bool:
    return _first_row(workspace, _EARLIER_QUERY, pipeline, EARLIER) is not None


def _find(workspace: Workspace, query: str, *values: str) -> ModelVersion | None:
    row = _first_row(workspace, query, *values)
    return ModelVersion(*row) if row else None


def _first_row(workspace: Workspace, query: str, *values: str) -> Any:
    if not workspace.database.exists():
        return None
    with closing(sqlite3.connect(f"{workspace.database.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute(query, values).fetchone()


def relocate_artifacts(workspace: Workspace) -> None:
    """MLflow stores absolute paths. Point those of a moved or copied workspace at this one."""
    here = f"{workspace.artifacts.as_uri()}/"
    with closing(sqlite3.connect(workspace.database, timeout=30)) as database, database:
        locations = database.execute("SELECT artifact_location FROM experiments").fetchall()
        roots = {
            location.rpartition(_ARTIFACTS)[0] + _ARTIFACTS
            for (location,) in locations
            if location.startswith("file:") and _ARTIFACTS in location
        }
        for old in roots - {here}:
            for table, columns in _ARTIFACT_COLUMNS.items():
                for column in columns:
                    database.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, length(:old) + 1)"
                        f" WHERE substr({column}, 1, length(:old)) = :old",
                        {"here": here, "old": old},
                    )
