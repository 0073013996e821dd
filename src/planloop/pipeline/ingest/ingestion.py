"""Add the user's files to a history, by hand or from the inbox."""

import dataclasses
import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from planloop.core.console import count_of, say
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period
from planloop.core.results.commands import Breach, HistoryResult
from planloop.core.solving import Plan
from planloop.core.warnings import reporting, warn
from planloop.pipeline.ingest.conflicts import conflicts, new_records
from planloop.pipeline.ingest.labels import given_labels, labels_among, read_labels
from planloop.pipeline.ingest.preparing import prepared
from planloop.workspace.data.changes import add_periods
from planloop.workspace.inbox_files import contents
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

_PLAUSIBLY_AHEAD = dt.timedelta(days=366)


@dataclass(frozen=True)
class Batch:
    """Validated periods, with all that is reported of them. Storing them runs no user's code."""

    periods: Sequence[Period[Any]]
    records: Counter[str]
    """How many of them bring a new `executed` or `planned` plan."""
    breaches: list[Breach]
    labels: Mapping[dt.date, Plan]

    @classmethod
    def of(
        cls, pipeline: Pipeline, periods: Sequence[Period[Any]], labels: Mapping[dt.date, Plan]
    ) -> Self:
        """These periods, compared with the history as it is now."""
        breaches = pipeline.setup.problem.breaches([period.instance for period in periods])
        return cls(periods, new_records(pipeline, periods), breaches, labels)


def ingest_files(
    workspace: Workspace,
    pipeline: Pipeline,
    files: Sequence[Path],
    date: dt.date | None = None,
    replace: bool = False,
    strict: bool = False,
    as_labels: bool = False,
) -> HistoryResult:
    """Add the periods and labels in these files to the history: all of them, or none."""

    def read(pipeline: Pipeline) -> Batch:
        periods, labels = read_files(pipeline, files, pipeline.known, date, replace, as_labels)
        warnings.refuse_if(strict or pipeline.setup.config.tables.strict)
        if not replace and (found := conflicts(workspace, pipeline, periods)):
            first, *others = found
            more = f" and {len(others)} more dates" if others else ""
            raise InputError(
                f"{pipeline.name} already has other data for {first}{more}. What differs"
                f"{' on the first' if others else ''}: {found[first]}. Nothing was added. "
                "Pass --replace to overwrite; older data versions keep theirs."
            )
        return Batch.of(pipeline, periods, labels)

    with reporting() as warnings, prepared(workspace, pipeline, read, warnings) as (held, batch):
        return {**store_batch(workspace, held, batch), "warnings": warnings.sentences()}


def read_files(
    pipeline: Pipeline,
    paths: Sequence[Path],
    known: Known[Any],
    date: dt.date | None = None,
    replace: bool = False,
    as_labels: bool = False,
) -> tuple[list[Period[Any]], dict[dt.date, Plan]]:
    """The validated periods in these files and folders, and the checked solutions among them."""
    solutions = (given_labels if as_labels else labels_among)(pipeline, paths, known, date)
    known = dataclasses.replace(known, labels=frozenset(solutions))
    others = [p for p in paths if not (inside := contents(p)) or set(inside) - set(known.labels)]
    periods = read_periods(pipeline, others, known, date) if others and not as_labels else []
    return periods, read_labels(pipeline, solutions, paths, known, periods, date, replace)


def read_periods(
    pipeline: Pipeline, files: Sequence[Path], known: Known[Any], date: dt.date | None = None
) -> list[Period[Any]]:
    """The validated periods in these files, provided that the method can learn from them."""
    periods = list(pipeline.admitted(pipeline.setup.problem.read_periods(files, known, date)))
    if (last := periods[-1].date) > dt.date.today() + _PLAUSIBLY_AHEAD:
        remedy = f"If that is a slip, delete {pipeline.period_folder(last)}."
        warn(files[-1], f"{last} is more than a year ahead. {remedy}")
    return periods


def store_batch(workspace: Workspace, pipeline: Pipeline, batch: Batch) -> HistoryResult:
    """Store and pin the periods, over any of the same dates. The caller holds the data lock."""
    before = pipeline.dates()
    stored = add_periods(workspace, pipeline, batch.periods, labels=batch.labels)
    result = history_since(pipeline, before, *stored)
    if batch.labels:
        result["labels"] = len(batch.labels)
    for kind, count in sorted(batch.records.items()):
        say(f"Recorded what was {kind} in {count_of(count, 'period')}.")
    return {**result, "breaches": batch.breaches}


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
