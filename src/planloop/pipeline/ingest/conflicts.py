"""Compare new periods with those that are stored for the same dates."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.problem import Period, Recording
from planloop.workspace.files import checksums, files_under
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import SYNTHETIC_MARK, Pipeline


def conflicts(
    workspace: Workspace, pipeline: Pipeline, periods: Sequence[Period[Any]]
) -> dict[dt.date, str]:
    """The dates whose stored data these periods would overwrite, each with what differs."""
    found = {}
    for period in periods:
        if pipeline.period_folder(period.date).exists():
            with workspace.scratch() as staged:
                pipeline.setup.problem.store_period(period.instance, pipeline.base, staged)
                if lost := _overwritten(pipeline, period.date, staged):
                    found[period.date] = some_of(lost)
    return found


def new_records(pipeline: Pipeline, periods: Sequence[Period[Any]]) -> Counter[str]:
    """How many of these periods bring an `executed` or a `planned` plan that is not stored."""
    problem, counts = pipeline.setup.problem, Counter[str]()
    if isinstance(problem, Recording):
        records = {"executed": problem.executed, "planned": problem.planned}
        for period in periods:
            new = {kind: plan for kind, get in records.items() if (plan := get(period.instance))}
            old = _stored(pipeline, period.date) if new else None
            counts.update(kind for kind in new if old is None or records[kind](old) != new[kind])
    return counts


def _overwritten(pipeline: Pipeline, date: dt.date, staged: Path) -> list[str]:
    before, after = _checksums(pipeline.period_folder(date)), _checksums(staged)
    if before == after or only_adds_records(pipeline, date, staged):
        return []
    problem, base = pipeline.setup.problem, pipeline.base
    if (old := _stored(pipeline, date)) is not None:
        lost: list[str] | None = problem.overwrites(old, problem.load_period(staged, base), base)
        if lost is not None:
            return lost
    return sorted({name for name, _ in before ^ after})


def _checksums(folder: Path) -> set[tuple[str, str]]:
    files = (path for path in files_under(folder) if path.name != SYNTHETIC_MARK)
    return set(checksums(folder, files).items())


def _stored(pipeline: Pipeline, date: dt.date) -> Any:
    """None where the period is absent or damaged."""
    try:
        return pipeline.known.stored(date)
    except InputError:
        return None


def only_adds_records(pipeline: Pipeline, date: dt.date, staged: Path) -> bool:
    """Whether the staged period is the stored one with its executed or planned record added.

    A period is often stored before it is executed, and completing it loses nothing. The problem's
    incidental files may change too.
    """
    problem = pipeline.setup.problem
    if not isinstance(problem, Recording):
        return False
    try:
        old = pipeline.period(date).instance
    except InputError:
        return False
    new = problem.load_period(staged, pipeline.base)
    records = [(record(old), record(new)) for record in (problem.executed, problem.planned)]
    return (
        problem.fingerprint(old) == problem.fingerprint(new)
        and all(before in (None, after) for before, after in records)
        and (
            any(before != after for before, after in records)
            or _essential(pipeline, pipeline.period_folder(date)) == _essential(pipeline, staged)
        )
    )


def _essential(pipeline: Pipeline, folder: Path) -> Mapping[str, str]:
    incidental = (SYNTHETIC_MARK, *pipeline.setup.problem.incidental_files)
    return checksums(folder, (path for path in files_under(folder) if path.name not in incidental))
