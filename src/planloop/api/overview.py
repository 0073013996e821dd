"""Where each pipeline stands. It reads no period, and starts nothing."""

import datetime as dt
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial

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
from planloop.pipeline.weekly.attention import (
    faults,
    lateness,
    lock_fault,
    lock_text,
    stranded_files,
)
from planloop.pipeline.weekly.ending import report_killed_runs
from planloop.workspace.data.versions import listing
from planloop.workspace.deployed import deployed_schedules, edited_times, next_run
from planloop.workspace.held_locks import held_locks
from planloop.workspace.inbox_files import Inbox, names
from planloop.workspace.last_scheduled import last_scheduled, open_runs
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, damage_of
from planloop.workspace.pipeline import Pipeline, has_data, read_config, require_data
from planloop.workspace.presence import running_up
from planloop.workspace.tracking.database import find_champion, lost_champion
from planloop.workspace.tracking.entries import ModelVersion
from planloop.workspace.tracking.local.health import database_fault
from planloop.workspace.tracking.runs import list_runs


def status(*, check: bool = False, workspace: PathLike | None = None) -> StatusResult:
    """Each pipeline's champion, last decision, next run and inbox, and what needs a person.

    `check` also validates the keys of each problem and method, which take seconds to import.
    """
    found = Workspace.find(workspace)
    report_killed_runs(found)
    addresses, locks, pipelines = running_up(found), list(held_locks(found)), {}
    fault = None
    with suppress(PlanloopError):  # Each pipeline has that among its errors.
        fault = database_fault(found)
    problems = list(filter(None, [fault, *map(lock_fault, locks), *stranded_files(found)]))
    for name in found.pipelines():
        # Each part that needs the config meets its fault anew, but a sound one is read once.
        config = cache(partial(_config, found, name))
        each = pipelines[name] = _pipeline(found, name, config, check)
        late = None
        with suppress(PlanloopError, OSError):  # That is among its errors.
            late = lateness(found, name, config(), each, addresses is not None)
        sentences = [text for text in (*faults(name, each), late) if text and text != fault]
        problems += [f"{name}: {text.removeprefix(f'{name}: ')}" for text in sentences]
    return StatusResult(
        workspace=str(found.root),
        up=addresses is not None,
        addresses=addresses,
        pipelines=pipelines,
        busy=list(map(lock_text, locks)),
        problems=problems,
    )


def _pipeline(
    workspace: Workspace, name: str, config: Callable[[], Config], check: bool
) -> PipelineStatus:
    deployed = deployed_schedules(workspace).get(name)
    found = PipelineStatus(
        champion=None,
        last_decision=None,
        last_run=None,
        last_scheduled=None,
        scheduled_since=None,
        next_run=None,
        paused=bool(deployed and deployed["paused"]),
        schedule_edited=False,
        periods=None,
        new_periods=None,
        inbox=None,
        errors=[],
    )
    dates = None
    with _collecting_errors(found):
        schedule = config().schedule
        moment = next_run(schedule, deployed, dt.datetime.now(dt.UTC))
        found["next_run"] = moment.isoformat(timespec="seconds") if moment else None
        found["schedule_edited"] = edited_times(schedule, deployed) is not None
        if check and has_data(workspace.data / name):
            Pipeline.open(workspace, name)
    with _collecting_errors(found):
        found["last_scheduled"] = last_scheduled(workspace, name)
        found["scheduled_since"] = open_runs(workspace).get(name)
    with _collecting_errors(found):
        dates = _dates(workspace, name)
        found["periods"] = len(dates)
    with _collecting_errors(found):
        unused: Sequence[str] = ()
        with suppress(PlanloopError, OSError):  # A broken config is reported above.
            unused = config().tables.unused
        inbox = Inbox(workspace.inbox(name), unused)
        waiting, rejected = names(inbox.entries()), names(inbox.rejected())
        found["inbox"] = InboxStatus(waiting=waiting, rejected=rejected)
    with _collecting_errors(found):
        runs = list_runs(workspace, name)
        last = next((run for run in runs if run["status"] == "finished"), None)
        found["last_run"] = _run(runs[0]) if runs else None
        found["last_decision"] = _run(last) if last else None
        if champion := find_champion(workspace, name):
            found["champion"] = _champion(champion, runs)
            folder = workspace.run_folder(name, champion.run) / REGISTERED
            # That of a shared store need not have been fetched yet.
            if (folder.exists() or not workspace.shared_tracking) and (damage := damage_of(folder)):
                found["errors"].append(f"The champion cannot plan: {damage}.")
        elif lost := lost_champion(workspace, name):
            found["errors"].append(lost)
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


def _config(workspace: Workspace, name: str) -> Config:
    """The problem's and the method's own keys go unchecked, since those take long to import."""
    document = read_config(workspace, name, None)
    return document.validate(Config, document.values)


def _dates(workspace: Workspace, name: str) -> set[str]:
    folder = workspace.data / name
    require_data(folder, name)
    return {path.name for path in (folder / "periods").glob("????-??-??/")}


def _champion(model: ModelVersion, runs: Sequence[RunListing]) -> ChampionStatus:
    now = dt.datetime.now(dt.UTC)
    trained = next((run["started"] for run in runs if run["run"] == model.run), None)
    age = (now - dt.datetime.fromisoformat(trained)) / dt.timedelta(days=1) if trained else None
    return ChampionStatus(
        version=model.version,
        run=model.run,
        trained=trained,
        age_days=None if age is None else round(age, 3),
    )


def _run(run: RunListing) -> LastRun:
    outcome = run["status"]
    if outcome == "finished":
        outcome = "promoted" if run["promoted"] else "refused"
    return LastRun(
        run=run["run"],
        name=run["name"],
        started=run["started"],
        outcome=outcome,
        reason=run["reason"],
    )
