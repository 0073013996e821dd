"""Add the user's files to a history, by hand or from the inbox."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planloop.core.console import say
from planloop.core.problem import Period
from planloop.core.results.commands import HistoryResult
from planloop.workspace.data.changes import add_periods
from planloop.workspace.data.journal import holding_data
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

_PLAUSIBLY_AHEAD = dt.timedelta(days=366)


def ingest_files(
    workspace: Workspace,
    pipeline: Pipeline,
    files: Sequence[Path],
    date: dt.date | None = None,
    replace: bool = False,
) -> HistoryResult:
    """All of their periods, or none."""
    with holding_data(workspace):
        periods = pipeline.setup.problem.read_periods(files, pipeline.known, date)
        return ingest_periods(workspace, pipeline, list(pipeline.admitted(periods)), replace)


def ingest_periods(
    workspace: Workspace, pipeline: Pipeline, periods: Sequence[Period[Any]], replace: bool = False
) -> HistoryResult:
    """Hold the data."""
    before = pipeline.dates()
    result = history_since(pipeline, before, *add_periods(workspace, pipeline, periods, replace))
    result["breaches"] = pipeline.setup.problem.breaches([period.instance for period in periods])
    if (last := periods[-1].date) > dt.date.today() + _PLAUSIBLY_AHEAD:
        folder = pipeline.period_folder(last)
        say(f"{last} is more than a year ahead. If that is a slip, delete {folder}.")
    return result


def history_since(
    pipeline: Pipeline, before: Sequence[dt.date], data_version: str, replaced: int
) -> HistoryResult:
    dates = pipeline.dates()
    return HistoryResult(
        data_version=data_version,
        periods=len(dates),
        added=len(dates) - len(before),
        replaced=replaced,
        first=str(dates[0]),
        last=str(dates[-1]),
        breaches=[],
    )
