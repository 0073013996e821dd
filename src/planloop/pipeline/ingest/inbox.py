"""Ingest what was dropped into a pipeline's inbox, with one pin for all of it."""

import os
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from planloop.core.results.weekly import InboxResult
from planloop.core.warnings import Warnings, collecting, note, warn
from planloop.pipeline.ingest.companions import companions
from planloop.pipeline.ingest.ingestion import Batch, store_batch
from planloop.pipeline.ingest.preparing import prepared
from planloop.pipeline.ingest.sorting import Sorter
from planloop.pipeline.weekly.notices import notify_rejections
from planloop.workspace.inbox_files import Inbox, contents, is_unfinished, names, state_of
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

_QUIET_SECONDS = 2.0


def ingest_inbox(
    workspace: Workspace, name: str, overrides: Mapping[str, Any] | None = None
) -> InboxResult:
    """Ingest the files that have arrived, and move each to the ingested or the rejected ones.

    The caller holds the pipeline's lock. Files move only once their periods are pinned.
    """
    pipeline = Pipeline.open(workspace, name, overrides)
    inbox = Inbox(workspace.inbox(name), pipeline.setup.config.tables.unused)
    inbox.folder.mkdir(parents=True, exist_ok=True)
    result = InboxResult(ingested=[], rejected=[], waiting=[])
    try:
        _move(inbox, result)
        if states := {entry: state_of(entry) for entry in inbox.entries()}:
            _ingest(workspace, pipeline, inbox, states)
            _move(inbox, result)
    finally:
        notify_rejections(workspace, name, result["rejected"])
    result["waiting"] = names(inbox.entries())
    return result


@dataclass(frozen=True)
class _Sorted:
    """What was made of the entries that have arrived."""

    batch: Batch | None
    warnings: Warnings
    """Those of the accepted files."""
    judged: Mapping[Path, str]
    """The state of each entry that was accepted or rejected."""
    reasons: Mapping[Path, str]


def _ingest(
    workspace: Workspace, pipeline: Pipeline, inbox: Inbox, states: Mapping[Path, str]
) -> None:
    sort = partial(_sort, workspace, states, still_arriving(states))
    with collecting() as of_base, prepared(workspace, pipeline, sort, of_base) as (held, found):
        if found.batch:
            store_batch(workspace, held, found.batch)
    # The files are about to move, so their old folder would mislead.
    here = f"{inbox.folder}{os.sep}"
    for warnings in (of_base, found.warnings):
        for text in warnings.notes:
            note(text.replace(here, ""))
        for sentence in warnings.sentences():
            warn("", sentence.replace(here, ""))
    reasons = {entry: why.replace(here, "") for entry, why in found.reasons.items()}
    inbox.plan_moves(found.judged, reasons)


def _sort(
    workspace: Workspace, states: Mapping[Path, str], arriving: set[Path], pipeline: Pipeline
) -> _Sorted:
    while True:
        sorter, reasons = Sorter(workspace, pipeline), {}
        if arriving or sorter.accept(list(states)) is not None:
            groups = companions(pipeline, [entry for entry in states if not _is_leftover(entry)])
            reasons = sorter.sort([group for group in groups if arriving.isdisjoint(group)])
        judged = {entry: states[entry] for entry in [*sorter.accepted, *reasons]}
        # What was read of a file that changed meanwhile may be half of it.
        if not (changed := {entry for entry in judged if state_of(entry) != judged[entry]}):
            batch = Batch.of(pipeline, sorter.periods, sorter.labels) if sorter.accepted else None
            return _Sorted(batch, sorter.warnings, judged, reasons)
        arriving = arriving | changed


def _is_leftover(entry: Path) -> bool:
    """A broken-off download, beside the whole file. An empty file only holds the name for it."""
    whole = entry.with_suffix("") if is_unfinished(entry) else None
    return whole is not None and whole.is_file() and whole.stat().st_size > 0


def _move(inbox: Inbox, result: InboxResult) -> None:
    ingested, rejected = inbox.make_moves()
    result["ingested"] += ingested
    result["rejected"] += rejected


def still_arriving(states: Mapping[Path, str]) -> set[Path]:
    """The entries that are empty folders, unfinished, open for writing or still changing."""
    files = {entry: contents(entry) for entry in states}
    age = time.time() - max(_change_times([*files, *(f for e in files for f in files[e])]))
    time.sleep(min(max(_QUIET_SECONDS - age, 0), _QUIET_SECONDS))
    written = set(_open_for_writing())
    return {
        entry
        for entry, inside in files.items()
        if not inside
        or is_unfinished(entry)
        or any(is_unfinished(file) or str(file.resolve()) in written for file in inside)
        or state_of(entry) != states[entry]
    }


def _change_times(paths: Collection[Path]) -> Iterator[float]:
    yield 0.0
    for path in paths:
        with suppress(FileNotFoundError):
            yield path.stat().st_mtime


def _open_for_writing() -> Iterator[str]:
    """As far as the system tells: on Linux, for the processes of this user."""
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            yield from (f.path for f in process.open_files() if getattr(f, "mode", "r") != "r")
