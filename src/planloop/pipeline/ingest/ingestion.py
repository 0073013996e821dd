"""Add the user's files to a history, by hand or from the inbox."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from planloop.core.console import count_of, say
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.results.commands import HistoryResult
from planloop.core.warnings import reporting, warn
from planloop.pipeline.ingest.conflicts import conflicts, new_records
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
    strict: bool = False,
) -> HistoryResult:
    """Add the periods in these files to the history: all of them, or none."""
    with holding_data(workspace), reporting() as warnings:
        periods = read_periods(pipeline, files, pipeline.known, date)
        warnings.refuse_if(strict or pipeline.setup.config.tables.strict)
        if not replace and (found := conflicts(workspace, pipeline, periods)):
            first, *others = found
            more = f" and {len(others)} more dates" if others else ""
            raise InputError(
                f"{pipeline.name} already has other data for {first}{more}. What differs"
                f"{' on the first' if others else ''}: {found[first]}. Nothing was added. "
                "Pass --replace to overwrite; older data versions keep theirs."
            )
        return {**ingest_periods(workspace, pipeline, periods), "warnings": warnings.sentences()}


def read_periods(
    pipeline: Pipeline, files: Sequence[Path], known: Known[Any], date: dt.date | None = None
) -> list[Period[Any]]:
    """The validated periods in these files, provided that the method can learn from them."""
    periods = list(pipeline.admitted(pipeline.setup.problem.read_periods(files, known, date)))
    if (last := periods[-1].date) > dt.date.today() + _PLAUSIBLY_AHEAD:
        remedy = f"If that is a slip, delete {pipeline.period_folder(last)}."
        warn(files[-1], f"{last} is more than a year ahead. {remedy}")
    return periods


def ingest_periods(
    workspace: Workspace, pipeline: Pipeline, periods: Sequence[Period[Any]]
) -> HistoryResult:
    """Store and pin these periods, over any of the same dates. The caller holds the data lock."""
    before, records = pipeline.dates(), new_records(pipeline, periods)
    changes = add_periods(workspace, pipeline, periods)
    result = history_since(pipeline, before, *changes)
    for kind, count in sorted(records.items()):
        say(f"Recorded what was {kind} in {count_of(count, 'period')}.")
    result["breaches"] = pipeline.setup.problem.breaches([period.instance for period in periods])
    return result


def history_since(
    pipeline: Pipeline, before: Sequence[dt.date], data_version: str, replaced: int
) -> HistoryResult:
    """The result of a command that changed the history, whose dates were those `before`."""
    dates = pipeline.dates()
    return HistoryResult(
        data_version=data_version,
        periods=len(dates),
        added=len(dates) - len(before),
        replaced=replaced,
        first=str(dates[0]),
        last=str(dates[-1]),
        breaches=[],
        warnings=[],
    )
