"""Look up a pipeline's model versions and runs, in the workspace's own store or a shared one."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking import own_database
from planloop.workspace.tracking.entries import ModelVersion, Registered, RunEntry


def find_champion(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    found = registered(workspace, pipeline)
    return found.versions.get(found.champion or 0)


def find_version(workspace: Workspace, pipeline: str, version: int) -> ModelVersion | None:
    return registered(workspace, pipeline).versions.get(version)


def find_newest(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    versions = registered(workspace, pipeline).versions
    return versions[max(versions)] if versions else None


def registered(workspace: Workspace, pipeline: str) -> Registered:
    if not workspace.shared_tracking:
        return own_database.registered(workspace, pipeline)
    from planloop.workspace.tracking import shared_store

    return shared_store.registered(workspace, pipeline)


def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """Newest first."""
    if not workspace.shared_tracking:
        return own_database.retrainings(workspace, pipeline)
    from planloop.workspace.tracking import shared_store

    return shared_store.retrainings(workspace, pipeline)


def remember_champion(workspace: Workspace, pipeline: str, champion: ModelVersion | None) -> None:
    """For `solve` to plan with while a shared store is down. Its files must be in the workspace."""
    if workspace.shared_tracking and champion != last_champion(workspace, pipeline):
        with suppress(OSError):  # A full disk must not stop a solve.
            write_json(_note(workspace, pipeline), champion and asdict(champion))


def last_champion(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    try:
        return ModelVersion(**json.loads(_note(workspace, pipeline).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _note(workspace: Workspace, pipeline: str) -> Path:
    return workspace.mlruns / "champions" / f"{pipeline}.json"
