"""Data versions: DVC pins `data/`, and its cache keeps every version ever pinned."""

import hashlib
import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from dvc.exceptions import DvcException
from dvc.repo import Repo

from planloop.core.environment import environment
from planloop.core.errors import InputError
from planloop.workspace.layout import Workspace

logging.getLogger("dvc").setLevel(logging.ERROR)

_SITE_CACHE = "DVC_SITE_CACHE_DIR"


class DamagedVersionError(InputError):
    """A data version is missing from the cache, or is no longer what was pinned."""


def start_versioning(workspace: Workspace) -> None:
    """Set DVC up so that it never touches git, unless the folder has a DVC set-up of its own."""
    if (workspace.root / ".dvc" / "config").exists():
        return
    with (
        _own_site_cache(workspace),
        Repo.init(str(workspace.root), no_scm=True) as repo,
        repo.config.edit() as config,
    ):
        config["core"].update(analytics=False, check_update=False)


def pin(workspace: Workspace) -> str:
    """Record `data/` as it is, and return its hash. Hold the `data` lock."""
    with _repository(workspace) as repo:
        (stage,) = repo.add(str(workspace.data), relink=False)
        return str(stage.outs[0].hash_info.value)


def resolve_version(workspace: Workspace, start: str) -> str:
    """The one cached data version whose hash starts with this."""
    found = []
    if re.fullmatch(r"[0-9a-f]{6,32}(\.dir)?", start):
        pattern = _cached(workspace, start.removesuffix(".dir") + "*.dir")
        found = [path.parent.name + path.name for path in pattern.parent.glob(pattern.name)]
    if len(found) != 1:
        raise DamagedVersionError(
            f"data version {start} is not in the DVC cache of {workspace.root}. "
            "`planloop runs NAME` lists the versions that runs used."
        )
    return found[0]


def listing(workspace: Workspace, version: str, pipeline: str) -> dict[str, str]:
    """The hash of each of a pipeline's files in that version, by its path below `data/NAME`."""
    entries = json.loads(_verified(_cache_folder(workspace), version, f"data version {version}"))
    parts = ((*entry["relpath"].partition("/"), entry["md5"]) for entry in entries)
    return {name: md5 for owner, _, name, md5 in parts if owner == pipeline}


def restore(workspace: Workspace, version: str, pipeline: str, target: Path) -> None:
    """Copy one pipeline's files of that version into `target`, verifying each one's hash."""
    cache = _cache_folder(workspace)
    for entry in json.loads(_verified(cache, version, f"data version {version}")):
        owner, _, name = entry["relpath"].partition("/")
        if owner == pipeline:
            label = f"data/{entry['relpath']} of data version {version}"
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            (target / name).write_bytes(_verified(cache, entry["md5"], label))
    if not target.exists():
        raise InputError(
            f"data version {version} is older than the pipeline {pipeline}. "
            f"`planloop runs {pipeline}` lists the versions that its runs used."
        )


def _verified(cache: Path, md5: str, label: str) -> bytes:
    path = cache / md5[:2] / md5[2:]
    remedy = "Restore the cache from a backup, or with `dvc fetch`."
    if not path.is_file():
        raise DamagedVersionError(f"{label} is missing from the DVC cache ({path}). {remedy}")
    content = path.read_bytes()
    if hashlib.md5(content, usedforsecurity=False).hexdigest() != md5.removesuffix(".dir"):
        raise DamagedVersionError(f"{label} is damaged in the DVC cache ({path}). {remedy}")
    return content


def _cached(workspace: Workspace, md5: str) -> Path:
    return _cache_folder(workspace) / md5[:2] / md5[2:]


def _cache_folder(workspace: Workspace) -> Path:
    with _repository(workspace) as repo:
        return Path(repo.cache.local.path)


@contextmanager
def _repository(workspace: Workspace) -> Iterator[Repo]:
    try:
        with _own_site_cache(workspace), Repo(str(workspace.root)) as repo:
            yield repo
    except DvcException as error:
        raise InputError(f"DVC cannot work in {workspace.root}: {error}") from error


def _own_site_cache(workspace: Workspace) -> AbstractContextManager[None]:
    """DVC keeps its index in a machine-wide folder unless this variable says otherwise."""
    return environment(DVC_SITE_CACHE_DIR=os.getenv(_SITE_CACHE, str(workspace.local / "dvc")))
