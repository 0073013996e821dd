"""Decide whether a scheduled retraining is due, and keep two runs of a pipeline apart."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from planloop.config.document import Document
from planloop.core.console import count_of, some_of
from planloop.core.errors import InputError
from planloop.core.results.commands import RunListing
from planloop.core.results.record import flatten
from planloop.core.solving import Json
from planloop.core.split import split_by_date
from planloop.pipeline.history import checked_split
from planloop.pipeline.ingest.preparing import examined
from planloop.pipeline.own_solver import require_solver, workers_of
from planloop.tables.files.text import is_junk
from planloop.workspace.data.journal import holding_data
from planloop.workspace.data.versions import DamagedVersionError, listing
from planloop.workspace.files import files_under
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.provenance import ENVIRONMENT, changed_packages
from planloop.workspace.tracking.artifacts import DamagedRunError, read_record
from planloop.workspace.tracking.runs import list_runs
from planloop.workspace.tracking.transfer import run_files

_WITHOUT_EFFECT = ("schedule", "workers", "timeout", "simulate")
_ONLY_WARN = ("tables.unused", "tables.strict", "problem.remote", "problem.may_be_empty")


@dataclass(frozen=True)
class DueCheck:
    """Whether a retraining is due and why, with the config's number of workers if it is."""

    due: bool
    reason: str
    workers: int | None = None
    has_news: bool = True
    """Whether the data, the config or a package of the model has changed."""


@contextmanager
def run_lock(workspace: Workspace, name: str) -> Iterator[None]:
    """Hold the lock that lets one run of a pipeline decide and retrain at a time.

    Scheduled runs and runs by hand both take it. The flow's own lock would leave a gap after the
    decision, in which another run could do the same work.
    """
    workspace.require_pipeline(name)
    with workspace.lock(f"turn-{name}"):
        yield


def check_due(
    workspace: Workspace, name: str, overrides: Mapping[str, Any] | None = None
) -> DueCheck:
    """Whether the data, config or model changed since the last retraining, with enough periods."""
    # A flow of the user's own may be retraining, and takes no turn.
    with workspace.lock(f"retrain-{name}"):
        runs = list_runs(workspace, name)
    last = next((run for run in runs if run["status"] == "finished"), None)
    with holding_data(workspace):
        pipeline = Pipeline.open(workspace, name, overrides)
        if last is None:
            reason = "No retraining has finished yet."
        elif changes := changes_since(workspace, pipeline, last):
            reason = f"Since {last['name']}: {', '.join(changes)}."
        else:
            reason = f"No new data and no changed config since {last['name']}."
            return DueCheck(False, reason, has_news=False)

    def decide(pipeline: Pipeline) -> DueCheck:
        if too_short := _why_too_short(pipeline):
            return DueCheck(False, too_short)
        return DueCheck(True, reason, checked_workers(pipeline))

    return examined(workspace, pipeline, decide)


def checked_workers(pipeline: Pipeline) -> int | None:
    """The number of workers, provided that the history can be split and the solver works."""
    checked_split(pipeline)
    require_solver(pipeline.setup.problem, lambda: pipeline.period(pipeline.dates()[-1]).instance)
    return workers_of(pipeline.setup)


def _why_too_short(pipeline: Pipeline) -> str | None:
    """Why the history cannot be split yet, where more periods will cure that."""
    strategy, settings = pipeline.setup.strategy, pipeline.setup.config.split
    dates = strategy.select(pipeline.setup.problem, pipeline.dates(), pipeline.period)
    try:
        split_by_date(dates, settings)
    except InputError as error:
        if settings.window is None or len(dates) < settings.window:
            return f"The history{strategy.usable_text} is still too short, with {error}"
    return None


def changes_since(workspace: Workspace, pipeline: Pipeline, run: RunListing) -> list[str]:
    """Each change since that run which could lead to another result, as a phrase.

    Call this inside `holding_data`.
    """
    try:
        folder = run_files(workspace, pipeline.name, run["run"], "record.json", ENVIRONMENT)
        record = read_record(folder)
        pinned = listing(workspace, run["data_version"], pipeline.name)
    except (DamagedRunError, DamagedVersionError):
        return ["what it was trained on can no longer be read"]
    packages = [f"a changed package ({name})" for name in changed_packages(folder)]
    return [*_data_changes(pipeline, pinned), *packages, *_config_changes(pipeline, record.config)]


def _data_changes(pipeline: Pipeline, pinned: Mapping[str, str]) -> Iterator[str]:
    then = {name: md5 for name, md5 in pinned.items() if not _has_junk_part(name)}
    files = {p.relative_to(pipeline.folder).as_posix(): p for p in files_under(pipeline.folder)}
    now = {name: _md5(path) for name, path in files.items() if not _has_junk_part(name)}
    changed = [name for name in then.keys() | now.keys() if then.get(name) != now.get(name)]

    old, present = _inside("periods", then), _inside("periods", now)
    edited = _inside("periods", changed)
    if pipeline.setup.strategy.uses_proposed_plans:
        edited |= {name.removesuffix(".json") for name in _inside("proposed", changed)}
    kinds = {"new": present - old, "changed": edited & old & present, "deleted": old - present}
    yield from (count_of(len(dates), f"{kind} period") for kind, dates in kinds.items() if dates)
    if labels := _inside("labels", changed):
        yield count_of(len(labels), "changed label")
    if in_base := [name.partition("/")[2] for name in changed if name.startswith("base/")]:
        # A base of one data file has no need of its name.
        named = sorted(name for name in in_base if "/" in name or name.endswith(".py"))
        yield f"a changed base ({some_of(named)})" if named else "a changed base"


def _config_changes(pipeline: Pipeline, recorded: Json) -> Iterator[str]:
    # Keys that a later release added get their defaults, so that an upgrade is no change.
    with suppress(InputError):
        recorded = Pipeline.at(pipeline.folder, pipeline.name, Document(recorded)).setup.resolved
    then, now = _effective(recorded), _effective(pipeline.setup.resolved)
    if keys := sorted(key for key in then.keys() | now.keys() if then.get(key) != now.get(key)):
        yield f"a changed config ({', '.join(keys)})"


def _effective(config: Json) -> dict[str, str]:
    kept = {key: value for key, value in config.items() if key not in _WITHOUT_EFFECT}
    texts = {key: json.dumps(value, sort_keys=True) for key, value in flatten(kept).items()}
    return {key: text for key, text in texts.items() if not key.startswith(_ONLY_WARN)}


def _inside(folder: str, names: Collection[str]) -> set[str]:
    return {name.split("/")[1] for name in names if name.startswith(f"{folder}/")}


def _has_junk_part(name: str) -> bool:
    return any(map(is_junk, name.split("/")))


def _md5(path: Path) -> str:
    """As DVC hashes a file. A pin would tell the same, but change `data.dvc`."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
