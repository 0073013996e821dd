"""Whether a retraining is due, and whose turn it is."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.results.commands import RetrainResult
from planloop.core.results.weekly import InboxResult, ScheduledResult
from planloop.core.split import split_by_date
from planloop.core.wording import failure_text
from planloop.pipeline.history import checked_split, pipeline_at
from planloop.pipeline.weekly.news import news_since
from planloop.pipeline.weekly.notices import telling_failure
from planloop.workspace.last_scheduled import note_scheduled
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline, read_config
from planloop.workspace.tracking.runs import list_runs

_PATIENCE = 2.0


@dataclass(frozen=True)
class Need:
    due: bool
    reason: str
    workers: int | None = None


@contextmanager
def turn(workspace: Workspace, name: str) -> Iterator[None]:
    """Held from before a scheduled run decides until it has retrained, and by a run by hand.

    The flow's own lock would leave a gap, in which another run could do the same work.
    """
    workspace.require_pipeline(name)
    excuse = threading.Timer(_PATIENCE, say, [f"Waiting for the other run of {name}"])
    excuse.start()
    try:
        with workspace.lock(f"turn-{name}"):
            excuse.cancel()
            yield
    finally:
        excuse.cancel()


@contextmanager
def scheduled_turn(workspace: Workspace, name: str) -> Iterator[None]:
    with telling_failure(workspace, name), turn(workspace, name):
        try:
            yield
        except Exception as error:
            note_scheduled(workspace, name, "failed", failure_text(error))
            raise


def find_need(workspace: Workspace, name: str, overrides: Mapping[str, Any] | None = None) -> Need:
    # A flow of the user's own may be retraining, and takes no turn.
    with workspace.lock(f"retrain-{name}"):
        runs = list_runs(workspace, name)
    last = next((run for run in runs if run["status"] == "finished"), None)
    with pipeline_at(workspace, name, read_config(workspace, name, overrides), None) as pipeline:
        if last is None:
            reason = "No retraining has finished yet."
        elif news := news_since(workspace, pipeline, last):
            reason = f"Since {last['name']}: {', '.join(news)}."
        else:
            return Need(False, f"No new data and no changed config since {last['name']}.")
        if shortage := _shortage(pipeline):
            return Need(False, shortage)
        return Need(True, reason, checked_workers(pipeline))


def checked_workers(pipeline: Pipeline) -> int | None:
    """The config's `workers`, provided that the history can be split."""
    checked_split(pipeline)
    return pipeline.setup.config.workers


def conclude(
    workspace: Workspace,
    name: str,
    inbox: InboxResult,
    need: Need,
    retraining: RetrainResult | None = None,
) -> ScheduledResult:
    note_scheduled(workspace, name, "retrained" if need.due else "skipped", need.reason)
    return ScheduledResult(
        pipeline=name, skipped=not need.due, reason=need.reason, inbox=inbox, retraining=retraining
    )


def _shortage(pipeline: Pipeline) -> str | None:
    """Why the history cannot be split yet, where more periods will cure that."""
    strategy, settings = pipeline.setup.strategy, pipeline.setup.config.split
    dates = strategy.select(pipeline.setup.problem, pipeline.dates(), pipeline.period)
    try:
        split_by_date(dates, settings)
    except InputError as error:
        if settings.window is None or len(dates) < settings.window:
            return f"The history{strategy.usable_text} is still too short, with {error}"
    return None
