"""What in a workspace needs a person, as sentences for `status --check`."""

import datetime as dt
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from planloop.config.sections import Config
from planloop.core.console import count_of, moment_text, some_of
from planloop.core.results.weekly import PipelineStatus
from planloop.workspace.deployed import deployed_schedules, next_run
from planloop.workspace.held_locks import HeldLock
from planloop.workspace.inbox_files import Inbox, contents, is_unfinished
from planloop.workspace.last_scheduled import open_runs, runs_without_up
from planloop.workspace.layout import Workspace

_BAD_OUTCOMES = {"failed": "failed", "killed": "was killed"}
_PATIENCE = dt.timedelta(hours=1)
# Every `solve --date` waits for the lock `data`, which no ordinary step holds for long.
_MAX_DATA_LOCK_SECONDS, _MAX_LOCK_SECONDS = 120, 86_400
_MAX_COPY_SECONDS = 86_400
_time = dt.datetime.fromisoformat


def faults(name: str, status: PipelineStatus) -> Iterator[str]:
    """What cannot be read, a last run that ended badly, and rejected files."""
    yield from status["errors"]
    run, scheduled = status["last_run"], status["last_scheduled"]
    run = None if run and run["outcome"] == "running" else run
    # Only the later of the two counts, so that a run which goes well clears the matter.
    if scheduled and not (run and _time(run["started"]) > _time(scheduled["ended"])):
        if ending := _BAD_OUTCOMES.get(scheduled["outcome"]):
            reason = scheduled["reason"].removeprefix(f"{name}: ")
            yield f"The last scheduled run {ending}: {reason}"
    elif run and (ending := _BAD_OUTCOMES.get(run["outcome"])):
        yield f"The retraining {run['name']} {ending}: {run['reason'] or 'no reason is recorded.'}"
    if files := status["inbox"] and status["inbox"]["rejected"]:
        yield (
            f"inbox/{name}/rejected holds {count_of(len(files), 'file')} ({some_of(files)}). "
            "Mend each and move it back, or delete it."
        )


def stranded_files(workspace: Workspace) -> Iterator[str]:
    """What lies in the inbox and will never be ingested: a stalled copy, or a misplaced file."""
    pipelines = workspace.pipelines()
    for entry in Inbox(workspace.root / "inbox").entries():
        if entry.name in pipelines:
            files = (file for each in Inbox(entry).entries() for file in contents(each))
            if stalled := [file.name for file in files if is_unfinished(file) and _is_old(file)]:
                yield (
                    f"inbox/{entry.name} has waited a day for the rest of {some_of(stalled)}. "
                    "Copy that again, or delete it."
                )
        elif entry.is_file() or Inbox(entry).entries():
            yield f"inbox/{entry.name} is no pipeline's inbox. Move its data to inbox/NAME."


def _is_old(file: Path) -> bool:
    with suppress(OSError):
        return time.time() - file.stat().st_mtime > _MAX_COPY_SECONDS
    return False


def lock_text(lock: HeldLock) -> str:
    """The sentence that says who holds a lock."""
    return f"The lock `{lock.name}` is held by {lock.holder}."


def lock_fault(lock: HeldLock) -> str | None:
    """The complaint about a lock that has been held for too long, if it has."""
    if lock.seconds < (_MAX_DATA_LOCK_SECONDS if lock.name == "data" else _MAX_LOCK_SECONDS):
        return None
    return f"{lock_text(lock)} Other commands wait for it. If that process hangs, end it."


def lateness(
    workspace: Workspace, name: str, config: Config, status: PipelineStatus, is_up: bool
) -> str | None:
    """Why the pipeline's scheduled runs do not come or do not end, if that is so."""
    now, under_way = dt.datetime.now(dt.UTC), open_runs(workspace)
    if started := under_way.get(name):
        if (now - _time(started) - _PATIENCE).total_seconds() < config.timeout.run:
            return None
        return f"The scheduled run of {moment_text(_time(started))} is stuck. End its process."
    deployed, by_cron = deployed_schedules(workspace).get(name), runs_without_up(workspace, name)
    run, scheduled = status["last_run"], status["last_scheduled"]
    marks = (
        run and run["started"],
        scheduled and scheduled["ended"],
        deployed and deployed["since"],
    )
    written = dt.datetime.fromtimestamp(workspace.config_path(name).stat().st_mtime, dt.UTC)
    served = max(map(_time, filter(None, marks)), default=written)
    if (due := next_run(config.schedule, deployed, served)) is None:
        return None

    remedy = "Start `planloop up`, run `retrain --scheduled` from cron, or set `schedule: null`."
    if is_up:
        remedy = "See what `planloop up` prints, and Prefect's UI."
    elif by_cron:
        remedy = "Check the cron job, and that `schedule` runs as often as it does."
        # cron may keep other times than `schedule`, so it gets a whole interval.
        due = max(due, served + ((next_run(config.schedule, deployed, due) or due) - due))
    elif deployed:
        return f"`planloop up` has stopped, so nothing runs the schedule. {remedy}"
    # Scheduled runs go one at a time, so this one may be waiting for another pipeline's.
    if now < due + _PATIENCE or under_way:
        return None
    return f"A scheduled run is overdue since {moment_text(due)}. {remedy}"
