"""A run's files, between the workspace and the artifact store."""

from pathlib import Path

from planloop.workspace.layout import Workspace


def run_files(workspace: Workspace, pipeline: str, run: str, *parts: str) -> Path:
    """The run's folder in this workspace, with these files or folders in it, or else all."""
    return workspace.run_folder(pipeline, run)


def upload(workspace: Workspace, pipeline: str, run: str) -> None:
    """Copy the run's folder to the artifact store, where that is somewhere else."""
