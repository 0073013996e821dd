"""What scheduled runs and `status` return. Keys may be added, never removed."""

from typing import TypedDict

from planloop.core.results.commands import RetrainResult


class Rejection(TypedDict):
    file: str
    """Its name in the inbox's `rejected` folder."""
    reason: str


class InboxResult(TypedDict):
    ingested: list[str]
    rejected: list[Rejection]
    waiting: list[str]
    """Left for the next run, since they or files that they belong with are still being written."""


class ScheduledResult(TypedDict):
    pipeline: str
    skipped: bool
    reason: str
    """What is new, or why there was nothing to do."""
    inbox: InboxResult
    retraining: RetrainResult | None


class ScheduledAllResult(TypedDict):
    pipelines: dict[str, ScheduledResult]
    errors: dict[str, str]


class ChampionStatus(TypedDict):
    version: int
    run: str
    trained: str | None
    """None where its run has been deleted."""
    age_days: float | None


class LastRun(TypedDict):
    run: str
    name: str
    started: str
    outcome: str
    """`promoted`, `refused`, `running`, `failed` or `killed`."""
    reason: str | None


class LastScheduled(TypedDict):
    ended: str
    outcome: str
    """`retrained`, `skipped` or `failed`."""
    reason: str


class InboxStatus(TypedDict):
    waiting: list[str]
    rejected: list[str]


class PipelineStatus(TypedDict):
    """What could not be found out is None, and `errors` says why."""

    champion: ChampionStatus | None
    last_run: LastRun | None
    last_decision: LastRun | None
    last_scheduled: LastScheduled | None
    next_run: str | None
    paused: bool
    """Whether its schedule was paused in Prefect's UI when `planloop up` last looked."""
    periods: int | None
    new_periods: int | None
    inbox: InboxStatus | None
    errors: list[str]


class StatusResult(TypedDict):
    workspace: str
    up: bool
    addresses: dict[str, str] | None
    """Those of the UIs, while `planloop up` runs."""
    pipelines: dict[str, PipelineStatus]
