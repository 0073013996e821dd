"""Look up a pipeline's model versions and runs, in the workspace's own store or a shared one."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace
from planloop.workspace.privacy import PRIVATE_FOLDER
from planloop.workspace.tracking.entries import ModelVersion, Registered, RunEntry
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.health import require_runs


def find_champion(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    """The version that has the alias `champion`, if any."""
    found = registered(workspace, pipeline)
    return found.versions.get(found.champion or 0)


def find_version(workspace: Workspace, pipeline: str, version: int) -> ModelVersion | None:
    """The model version with this number, if it exists."""
    return registered(workspace, pipeline).versions.get(version)


def find_newest(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    """The latest model version, whether or not it passed the gate."""
    versions = registered(workspace, pipeline).versions
    return versions[max(versions)] if versions else None


def registered(workspace: Workspace, pipeline: str) -> Registered:
    """A pipeline's model versions, and which of them is the champion."""
    if not workspace.shared_tracking:
        require_runs(workspace)
        return own_database.registered(workspace, pipeline)
    from planloop.workspace.tracking import shared_store

    return shared_store.registered(workspace, pipeline)


def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """A pipeline's retrainings, newest first."""
    if not workspace.shared_tracking:
        require_runs(workspace)
        return own_database.retrainings(workspace, pipeline)
    from planloop.workspace.tracking import shared_store

    return shared_store.retrainings(workspace, pipeline)


def lost_champion(workspace: Workspace, pipeline: str) -> str | None:
    """The complaint about a champion that a person has removed in MLflow, if one has."""
    known = registered(workspace, pipeline)
    if known.champion in known.versions or known.is_withdrawn:
        return None
    finished = (run for run in retrainings(workspace, pipeline) if run.status == "FINISHED")
    if not any(run.tags.get("decision") == "promoted" for run in finished):
        return None
    return (
        f"The champion of {pipeline} was deleted in MLflow, so the baseline plans. Retrain, or "
        f"return to the last one that still exists with `planloop rollback {pipeline}`."
    )


def remember_champion(workspace: Workspace, pipeline: str, champion: ModelVersion | None) -> bool:
    """Note the champion, for `solve` to plan with while the store is down or lost.

    The champion's files must be in the workspace already. Returns whether the note changed.
    """
    note, is_shared = _note(workspace, pipeline), bool(workspace.shared_tracking)
    # Even an empty note shows that the runs' files here belong to a shared store.
    if champion != last_champion(workspace, pipeline) or (is_shared and not note.exists()):
        with suppress(OSError):  # A full disk must not stop a solve.
            note.parent.mkdir(PRIVATE_FOLDER, parents=True, exist_ok=True)
            write_json(note, champion and asdict(champion))
            return True
    return False


def last_champion(workspace: Workspace, pipeline: str) -> ModelVersion | None:
    """The champion that `remember_champion` last noted, if any."""
    try:
        return ModelVersion(**json.loads(_note(workspace, pipeline).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _note(workspace: Workspace, pipeline: str) -> Path:
    folder = workspace.shared_champions if workspace.shared_tracking else workspace.backups
    return folder / f"{pipeline}.json"
