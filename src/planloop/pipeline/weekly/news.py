"""What has changed for a pipeline since its last finished retraining."""

import hashlib
import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core.errors import InputError
from planloop.core.results.commands import RunListing
from planloop.core.results.record import flatten
from planloop.core.solving import Json
from planloop.core.wording import count_of
from planloop.workspace.data.versions import DamagedVersionError, listing
from planloop.workspace.files import files_under
from planloop.workspace.inbox_files import is_litter
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.tracking.artifacts import DamagedRunError, read_record
from planloop.workspace.tracking.transfer import run_files

_WITHOUT_EFFECT = ("schedule", "workers", "timeout", "simulate")


def news_since(workspace: Workspace, pipeline: Pipeline, run: RunListing) -> list[str]:
    """Each change that could lead to another result, as a phrase. Hold the data."""
    try:
        record = read_record(run_files(workspace, pipeline.name, run["run"], "record.json"))
        pinned = listing(workspace, run["data_version"], pipeline.name)
    except (DamagedRunError, DamagedVersionError):
        return ["what it was trained on can no longer be read"]
    return [*_data_news(pipeline, pinned), *_config_news(pipeline, record.config)]


def _data_news(pipeline: Pipeline, pinned: Mapping[str, str]) -> Iterator[str]:
    then = {name: md5 for name, md5 in pinned.items() if not _is_litter(name)}
    files = {p.relative_to(pipeline.folder).as_posix(): p for p in files_under(pipeline.folder)}
    now = {name: _md5(path) for name, path in files.items() if not _is_litter(name)}
    changed = [name for name in then.keys() | now.keys() if then.get(name) != now.get(name)]

    old, present = _inside("periods", then), _inside("periods", now)
    edited = _inside("periods", changed)
    if pipeline.setup.strategy.uses_proposed_plans:
        edited |= {name.removesuffix(".json") for name in _inside("proposed", changed)}
    kinds = {"new": present - old, "changed": edited & old & present, "deleted": old - present}
    yield from (count_of(len(dates), f"{kind} period") for kind, dates in kinds.items() if dates)
    if _inside("base", changed):
        yield "a changed base"


def _config_news(pipeline: Pipeline, recorded: Json) -> Iterator[str]:
    # Keys that a later release added get their defaults, so that an upgrade is no news.
    with suppress(InputError):
        recorded = configure(Document(recorded), pipeline.folder / "base").resolved
    then, now = _effective(recorded), _effective(pipeline.setup.resolved)
    if keys := sorted(key for key in then.keys() | now.keys() if then.get(key) != now.get(key)):
        yield f"a changed config ({', '.join(keys)})"


def _effective(config: Json) -> dict[str, str]:
    kept = {key: value for key, value in config.items() if key not in _WITHOUT_EFFECT}
    return {key: json.dumps(value, sort_keys=True) for key, value in flatten(kept).items()}


def _inside(folder: str, names: Collection[str]) -> set[str]:
    return {name.split("/")[1] for name in names if name.startswith(f"{folder}/")}


def _is_litter(name: str) -> bool:
    return any(map(is_litter, name.split("/")))


def _md5(path: Path) -> str:
    """As DVC hashes a file. A pin would tell the same, but change `data.dvc`."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, partial(hashlib.md5, usedforsecurity=False)).hexdigest()
