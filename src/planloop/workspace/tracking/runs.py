"""Finding past retrainings."""

import datetime as dt
from contextlib import suppress
from pathlib import Path

from planloop.core.errors import Cancelled, InputError
from planloop.core.results.commands import RunListing
from planloop.core.secrecy.text import scrub
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.database import retrainings
from planloop.workspace.tracking.entries import NAME, PIPELINE, RunEntry
from planloop.workspace.tracking.local.health import require_runs
from planloop.workspace.tracking.open_runs import close_abandoned_runs
from planloop.workspace.tracking.transfer import run_files

_MIN_PREFIX_LENGTH = 6


def list_runs(workspace: Workspace, pipeline: str) -> list[RunListing]:
    """A pipeline's retrainings, newest first."""
    with suppress(StoreError, OSError):  # A full disk can still be read.
        close_abandoned_runs(workspace)
    return [_summary(run) for run in retrainings(workspace, pipeline)]


def find_run_folder(workspace: Workspace, wanted: str, *parts: str) -> Path:
    """The artifacts of the finished retraining with this name, id, start of an id, or child."""
    close_abandoned_runs(workspace)
    matches = _matches(workspace, wanted)
    if len(matches) != 1:
        place = scrub(workspace.shared_tracking or str(workspace.root))
        raise InputError(
            f"{'more than one' if matches else 'no'} retraining in {place} matches {wanted!r}. "
            "`planloop runs NAME` lists their names and ids."
        )
    (run,) = matches
    if run.status != "FINISHED":
        raise InputError(
            f"the run {run.name} has no results: its status is {run.status.lower()}. "
            "Choose a finished one."
        )
    # The tag may come from a server, and is about to become a path.
    pipeline = workspace.config_path(run.tags[PIPELINE]).stem
    return run_files(workspace, pipeline, run.id, *parts)


def _matches(workspace: Workspace, wanted: str) -> list[RunEntry]:
    if not workspace.shared_tracking and not workspace.database.exists():
        require_runs(workspace)
        return []
    from planloop.workspace.tracking.shared_store import all_retrainings, parent_or_self

    wanted = parent_or_self(workspace, wanted)
    by_id = len(wanted) >= _MIN_PREFIX_LENGTH
    runs = all_retrainings(workspace)
    return [run for run in runs if run.tags.get(NAME) == wanted] or [
        run for run in runs if run.name == wanted or (by_id and run.id.startswith(wanted))
    ]


def _summary(run: RunEntry) -> RunListing:
    tags = run.tags
    started = dt.datetime.fromtimestamp(run.start_time / 1000, dt.UTC)
    is_cancelled = tags.get("reason", "").startswith(f"{Cancelled.__name__}:")
    return RunListing(
        run=run.id,
        name=run.name,
        started=started.isoformat(timespec="seconds"),
        status="cancelled" if is_cancelled else run.status.lower(),
        data_version=tags["data_version"],
        promoted=tags.get("decision") == "promoted" and run.status == "FINISHED",
        reason=tags.get("reason"),
        version=int(tags["model_version"]) if "model_version" in tags else None,
        metrics=dict(run.metrics),
        primary_metric=tags.get("primary_metric"),
        method=tags.get("method"),
    )
