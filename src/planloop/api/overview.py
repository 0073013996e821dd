"""Where each pipeline stands. It reads no period, and starts nothing."""

import datetime as dt
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from planloop.api.arguments import PathLike
from planloop.config.sections import Config
from planloop.core.console import failure_text
from planloop.core.errors import PlanloopError
from planloop.core.results.commands import RunListing
from planloop.core.results.weekly import (
    ChampionStatus,
    InboxStatus,
    LastRun,
    PipelineStatus,
    StatusResult,
)
from planloop.workspace.data.versions import listing
from planloop.workspace.inbox_files import Inbox, names
from planloop.workspace.last_scheduled import last_scheduled
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, damage_of
from planloop.workspace.pipeline import read_config, require_data
from planloop.workspace.presence import paused_schedules, running_up
from planloop.workspace.tracking.database import find_champion
from planloop.workspace.tracking.entries import ModelVersion
from planloop.workspace.tracking.runs import list_runs


def status(*, workspace: PathLike | None = None) -> StatusResult:
    """Each pipeline's champion, last decision, next run, new periods and inbox."""
    found, now = Workspace.find(workspace), dt.datetime.now(dt.UTC)
    addresses = running_up(found)
    return StatusResult(
        workspace=str(found.root),
        up=addresses is not None,
        addresses=addresses,
        pipelines={name: _pipeline(found, name, now) for name in found.pipelines()},
    )


def _pipeline(workspace: Workspace, name: str, now: dt.datetime) -> PipelineStatus:
    found = PipelineStatus(
        champion=None,
        last_decision=None,
        last_run=None,
        last_scheduled=None,
        next_run=None,
        paused=name in paused_schedules(workspace),
        periods=None,
        new_periods=None,
        inbox=None,
        errors=[],
    )
    dates = None
    with _collecting_errors(found):
        found["next_run"] = None if found["paused"] else _next_run(workspace, name, now)
    with _collecting_errors(found):
        found["last_scheduled"] = last_scheduled(workspace, name)
    with _collecting_errors(found):
        dates = _dates(workspace, name)
        found["periods"] = len(dates)
    with _collecting_errors(found):
        inbox = Inbox(workspace.inbox(name))
        waiting, rejected = names(inbox.entries()), names(inbox.rejected())
        found["inbox"] = InboxStatus(waiting=waiting, rejected=rejected)
    with _collecting_errors(found):
        runs = list_runs(workspace, name)
        last = next((run for run in runs if run["status"] == "finished"), None)
        found["last_run"] = _run(runs[0]) if runs else None
        found["last_decision"] = _run(last) if last else None
        if champion := find_champion(workspace, name):
            found["champion"] = _champion(champion, runs, now)
            folder = workspace.run_folder(name, champion.run) / REGISTERED
            # That of a shared store need not have been fetched yet.
            if (folder.exists() or not workspace.shared_tracking) and (damage := damage_of(folder)):
                found["errors"].append(f"The champion cannot plan: {damage}.")
        if dates is not None:
            files = listing(workspace, last["data_version"], name) if last else {}
            known = {file.split("/")[1] for file in files if file.startswith("periods/")}
            found["new_periods"] = len(dates - known)
    return found


@contextmanager
def _collecting_errors(status: PipelineStatus) -> Iterator[None]:
    """Add an error to the status, so that one unreadable part hides no other."""
    try:
        yield
    except (PlanloopError, OSError, sqlite3.Error) as error:
        status["errors"].append(failure_text(error))


def _next_run(workspace: Workspace, name: str, now: dt.datetime) -> str | None:
    """The problem's and the method's own keys go unchecked, since those take long to import."""
    document = read_config(workspace, name, None)
    schedule = document.validate(Config, document.values).schedule
    moment = schedule.next_after(now) if schedule else None
    return moment.isoformat(timespec="seconds") if moment else None


def _dates(workspace: Workspace, name: str) -> set[str]:
    folder = workspace.data / name
    require_data(folder, name)
    return {path.name for path in (folder / "periods").glob("????-??-??/")}


def _champion(model: ModelVersion, runs: Sequence[RunListing], now: dt.datetime) -> ChampionStatus:
    trained = next((run["started"] for run in runs if run["run"] == model.run), None)
    age = (now - dt.datetime.fromisoformat(trained)) / dt.timedelta(days=1) if trained else None
    return ChampionStatus(
        version=model.version,
        run=model.run,
        trained=trained,
        age_days=None if age is None else round(age, 3),
    )


def _run(run: RunListing) -> LastRun:
    decision = "promoted" if run["promoted"] else "refused"
    return LastRun(
        run=run["run"],
        name=run["name"],
        started=run["started"],
        outcome=decision if run["status"] == "finished" else run["status"],
        reason=run["reason"],
    )
