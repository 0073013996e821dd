"""What scheduled runs and `status` return. Keys may be added, never removed."""

from typing import TypedDict

from planloop.core.results.commands import RetrainResult


class Rejection(TypedDict):
    """A file in the inbox that could not be ingested, and why."""

    file: str
    """Its name in the inbox's `rejected` folder."""
    reason: str


class InboxResult(TypedDict):
    """What became of each file in a pipeline's inbox."""

    ingested: list[str]
    rejected: list[Rejection]
    waiting: list[str]
    """Left for the next run, since they or files that they belong with are still being written."""


class ScheduledResult(TypedDict):
    """The result of `retrain --scheduled`. `retraining` is None where it was skipped."""

    pipeline: str
    skipped: bool
    reason: str
    """What is new, or why there was nothing to do."""
    inbox: InboxResult
    retraining: RetrainResult | None
    warnings: list[str]
    """Those of the files that were ingested."""


class ScheduledAllResult(TypedDict):
    """The result of `retrain --all --scheduled`: a result or an error for each pipeline."""

    pipelines: dict[str, ScheduledResult]
    errors: dict[str, str]


class ChampionStatus(TypedDict):
    """A pipeline's champion, and its age."""

    version: int
    run: str
    trained: str | None
    """None where its run has been deleted."""
    age_days: float | None


class LastRun(TypedDict):
    """A recent retraining, and how it ended."""

    run: str
    name: str
    started: str
    outcome: str
    """`promoted`, `refused`, `running`, `failed`, `killed` or `cancelled`."""
    reason: str | None


class LastScheduled(TypedDict):
    """When and how the last scheduled run ended."""

    ended: str
    outcome: str
    """`retrained`, `skipped`, `rejected`, `failed`, `killed` or `cancelled`."""
    reason: str
    warnings: list[str]


class InboxStatus(TypedDict):
    """The names of the files that wait in an inbox, and of those that were rejected."""

    waiting: list[str]
    rejected: list[str]


class PipelineStatus(TypedDict):
    """One pipeline's status. What could not be found out is None, and `errors` says why."""

    champion: ChampionStatus | None
    last_run: LastRun | None
    last_decision: LastRun | None
    last_scheduled: LastScheduled | None
    scheduled_since: str | None
    """When the scheduled run that is under way started."""
    next_run: str | None
    paused: bool
    """Whether its schedule was paused in Prefect's UI when `planloop up` last looked."""
    schedule_edited: bool
    """Whether it runs on a schedule that was edited in Prefect's UI, and not on the config's."""
    periods: int | None
    new_periods: int | None
    inbox: InboxStatus | None
    errors: list[str]


class StatusResult(TypedDict):
    """The result of `status`."""

    workspace: str
    up: bool
    addresses: dict[str, str] | None
    """Those of the UIs, while `planloop up` runs."""
    pipelines: dict[str, PipelineStatus]
    busy: list[str]
    """A sentence for each lock that a command holds."""
    problems: list[str]
    """Whatever needs a person. `status --check` fails unless this is empty."""
