"""Make every ending of a scheduled run known, to `status` and to the webhook."""

import datetime as dt
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from planloop.core.console import count_of, failure_text, moment_text, some_of
from planloop.core.results.commands import RetrainResult
from planloop.core.results.weekly import InboxResult, ScheduledResult
from planloop.core.secrecy.text import scrub
from planloop.core.warnings import Warnings
from planloop.pipeline.weekly.due import DueCheck, run_lock
from planloop.pipeline.weekly.notices import notify_failure, notifying_failure
from planloop.pipeline.weekly.time_limit import run_limit, time_limit
from planloop.workspace.last_scheduled import killed_runs, note_scheduled, noted_as_open
from planloop.workspace.layout import Workspace

CANCELLED = "It was cancelled in Prefect."

cancelling = threading.Event()
"""Set in the process of a run that `planloop up` is about to interrupt at a user's request."""


@contextmanager
def scheduled_run(
    workspace: Workspace, name: str, overrides: Mapping[str, Any] | None = None
) -> Iterator[None]:
    """Do the block in the pipeline's turn and within `timeout.run`, and report it if it fails."""
    with notifying_failure(workspace, name):
        workspace.require_pipeline(name)
        report_killed_runs(workspace)
        with (
            noted_as_open(workspace, name),
            _noting_stop(workspace, name),
            time_limit(name, run_limit(workspace, name, overrides)),
            run_lock(workspace, name),
        ):
            report_killed_runs(workspace)  # The run that it waited for may be one.
            yield


@contextmanager
def _noting_stop(workspace: Workspace, name: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if cancelling.is_set():
            report_stop(workspace, name, "cancelled", CANCELLED)
            raise KeyboardInterrupt from None
        if isinstance(error, Exception):
            note_scheduled(workspace, name, "failed", failure_text(error))
        else:
            reason = "The scheduled run was interrupted, as by Ctrl-C or a shutdown."
            report_stop(workspace, name, "killed", reason)
        raise


def report_stop(workspace: Workspace, name: str, outcome: str, reason: str) -> None:
    """Record a run that was cut short, and tell the webhook unless a person cancelled it."""
    note_scheduled(workspace, name, outcome, reason)
    if outcome != "cancelled":
        notify_failure(workspace, name, reason)


def report_killed_runs(workspace: Workspace, but: str | None = None) -> None:
    """Report each scheduled run whose process died. The caller reports those of `but` itself."""
    with suppress(OSError):  # A workspace that cannot be written can still be looked at.
        for name, started in killed_runs(workspace):
            if name != but:
                reason = (
                    f"The scheduled run of {moment_text(dt.datetime.fromisoformat(started))} was "
                    "killed, as by a lack of memory, a power cut or timeout.run. Run it again."
                )
                report_stop(workspace, name, "killed", reason)


def conclude(
    workspace: Workspace,
    name: str,
    inbox: InboxResult,
    warnings: Warnings,
    need: DueCheck,
    retraining: RetrainResult | None = None,
) -> ScheduledResult:
    """Record how a scheduled run ended, and return its result."""
    outcome, reason = "retrained" if need.due else "skipped", need.reason
    if inbox["rejected"] and not need.due:
        outcome = "rejected"
        reason = f"{rejection_text(name, inbox)} {need.reason if need.has_news else ''}".strip()
    sentences = warnings.sentences()
    note_scheduled(workspace, name, outcome, reason, sentences)
    return ScheduledResult(
        pipeline=name,
        skipped=not need.due,
        reason=reason,
        inbox=inbox,
        retraining=retraining,
        warnings=sentences,
    )


def rejection_text(name: str, inbox: InboxResult) -> str:
    """The sentences that say which files a run has rejected. Empty if it rejected none."""
    if not (files := [each["file"] for each in inbox["rejected"]]):
        return ""
    return scrub(
        f"The run rejected {count_of(len(files), 'file')} ({some_of(files)}). "
        f"See inbox/{name}/rejected for the reasons."
    )
