"""Notes of scheduled runs: those that are under way, and how each pipeline's last one ended.

A skip or an early failure leaves no MLflow run, and a killed process writes nothing itself.
"""

import datetime as dt
import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from planloop.core.results.weekly import LastScheduled
from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import running_up


def note_scheduled(
    workspace: Workspace, pipeline: str, outcome: str, reason: str, warnings: Sequence[str] = ()
) -> None:
    """Record how a pipeline's scheduled run has just ended."""
    ended = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    note = LastScheduled(ended=ended, outcome=outcome, reason=reason, warnings=list(warnings))
    # On a full disk, this must not hide the error that it is about.
    with suppress(OSError):
        write_json(_path(workspace, pipeline), {**note, "under_up": bool(running_up(workspace))})


def last_scheduled(workspace: Workspace, pipeline: str) -> LastScheduled | None:
    """How the pipeline's last scheduled run ended, or None if none is recorded."""
    note = _read(_path(workspace, pipeline))
    try:
        return LastScheduled(
            ended=note["ended"],
            outcome=note["outcome"],
            reason=note["reason"],
            warnings=note.get("warnings", []),
        )
    except KeyError:
        return None


def runs_without_up(workspace: Workspace, pipeline: str) -> bool:
    """Whether something other than `planloop up`, such as cron, started the last scheduled run."""
    note = _read(_path(workspace, pipeline))
    return bool(note) and not note.get("under_up")


@contextmanager
def noted_as_open(workspace: Workspace, pipeline: str) -> Iterator[None]:
    """Keep a note of the run during the block. A note whose lock is free was left by a kill."""
    note = _open_notes(workspace) / f"scheduled-{uuid.uuid4().hex}"
    with workspace.lock(note.name, keep=False):
        started = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        with suppress(OSError):
            write_json(note, {"pipeline": pipeline, "started": started})
        try:
            yield
        finally:
            note.unlink(missing_ok=True)


def open_runs(workspace: Workspace) -> dict[str, str]:
    """When each pipeline's open scheduled run started. See to `killed_runs` first."""
    notes = map(_read, _open_notes(workspace).glob("scheduled-*"))
    return {note["pipeline"]: note["started"] for note in notes if note}


def killed_runs(workspace: Workspace) -> Iterator[tuple[str, str]]:
    """The pipeline and the start of each run whose process died. Each is yielded only once."""
    for path in _open_notes(workspace).glob("scheduled-*"):
        with workspace.try_lock(path.name) as is_dead:
            if is_dead:
                note = _read(path)
                path.unlink(missing_ok=True)
                if note:
                    yield note["pipeline"], note["started"]


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}


def _path(workspace: Workspace, pipeline: str) -> Path:
    return workspace.local / "scheduled" / f"{pipeline}.json"


def _open_notes(workspace: Workspace) -> Path:
    return workspace.local / "scheduled" / "open"
