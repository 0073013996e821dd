"""How a pipeline's last scheduled run ended. A skip or an early failure leaves no MLflow run."""

import datetime as dt
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from planloop.core.results.weekly import LastScheduled
from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace


def note_scheduled(
    workspace: Workspace, pipeline: str, outcome: str, reason: str, warnings: Sequence[str] = ()
) -> None:
    """Record how a pipeline's scheduled run has just ended."""
    ended = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
    note = LastScheduled(ended=ended, outcome=outcome, reason=reason, warnings=list(warnings))
    # On a full disk, this must not hide the error that it is about.
    with suppress(OSError):
        write_json(_path(workspace, pipeline), note)


def last_scheduled(workspace: Workspace, pipeline: str) -> LastScheduled | None:
    """How the pipeline's last scheduled run ended, or None if none is recorded."""
    try:
        note = json.loads(_path(workspace, pipeline).read_bytes())
        return LastScheduled(
            ended=note["ended"],
            outcome=note["outcome"],
            reason=note["reason"],
            warnings=note.get("warnings", []),
        )
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _path(workspace: Workspace, pipeline: str) -> Path:
    return workspace.local / "scheduled" / f"{pipeline}.json"
