"""What `backup` and `restore` return. Keys may be added, never removed."""

from typing import TypedDict


class BackupResult(TypedDict):
    """Where a backup was written, and what it cannot hold."""

    workspace: str
    backup: str
    warnings: list[str]
    """A sentence for each store that lies outside the workspace."""


class RestoreResult(TypedDict):
    """Which copy of MLflow's database was put back, and the champions that it has."""

    workspace: str
    source: str
    replaced: str | None
    """Where the database that was there before is kept."""
    champions: dict[str, int | None]
