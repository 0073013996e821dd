"""A note for each open run, so that one whose process died does not stay `running`."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from planloop.workspace.files import write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.local.own_database import open_tokens


@contextmanager
def opening(workspace: Workspace) -> Iterator[tuple[str, Path]]:
    """Yields the token to tag a run with, and the note to delete once that run is closed."""
    token = uuid.uuid4().hex
    with workspace.lock(_lock(token), keep=False):
        write_text(_notes(workspace) / token, "")
        yield token, _notes(workspace) / token


def close_abandoned_runs(workspace: Workspace) -> None:
    """Close the runs whose notes nobody holds. Without any, MLflow is not even imported."""
    for note in _notes(workspace).glob("[!.]*"):
        with workspace.try_lock(_lock(note.name)) as abandoned:
            if abandoned and note.exists():
                from planloop.workspace.tracking.closing import close_abandoned

                close_abandoned(workspace, note.name)
                note.unlink(missing_ok=True)


def note_open_runs(workspace: Workspace) -> None:
    """Write a note for each run that was open when a restored database was copied."""
    for token in filter(str.isalnum, open_tokens(workspace)):
        write_text(_notes(workspace) / token, "")


def has_open_runs(workspace: Workspace) -> bool:
    """Whether any run of this workspace has not been closed yet."""
    return any(_notes(workspace).glob("[!.]*"))


def _notes(workspace: Workspace) -> Path:
    return workspace.mlruns / "open"


def _lock(token: str) -> str:
    return f"run-{token}"
