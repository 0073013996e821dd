"""A run's files. planloop works on them in the workspace, wherever MLflow stores them."""

from pathlib import Path

from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, damage_of


def run_files(workspace: Workspace, pipeline: str, run: str, *parts: str) -> Path:
    """The run's folder in this workspace, with these files or folders in it, or else all.

    A part that the store lacks too stays absent, for its reader to report.
    """
    folder = workspace.run_folder(pipeline, run)
    at_hand = parts and all((folder / part).exists() for part in parts)
    if not at_hand and _may_lie_elsewhere(workspace):
        from planloop.workspace.tracking.artifact_store import download

        download(workspace, run, parts, folder)
    return folder


def repair_model(workspace: Workspace, pipeline: str, run: str) -> None:
    """Replace a damaged copy of a run's model, where a store elsewhere has a sound one."""
    folder = workspace.run_folder(pipeline, run) / REGISTERED
    if not _may_lie_elsewhere(workspace) or damage_of(folder) is None:
        return
    from planloop.workspace.tracking.artifact_store import download

    with workspace.scratch() as scratch:
        download(workspace, run, [REGISTERED], scratch)
        if damage_of(scratch / REGISTERED) is None:
            with workspace.lock("download"):
                if folder.exists():
                    folder.rename(scratch / "damaged")
                (scratch / REGISTERED).rename(folder)


def upload(workspace: Workspace, pipeline: str, run: str) -> None:
    """Copy the run's folder to the artifact store, where that is somewhere else."""
    if _may_lie_elsewhere(workspace):
        from planloop.workspace.tracking.artifact_store import store

        store(workspace, run, workspace.run_folder(pipeline, run))


def _may_lie_elsewhere(workspace: Workspace) -> bool:
    return bool(workspace.shared_tracking or workspace.site.mlflow.artifacts)
