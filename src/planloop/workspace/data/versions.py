"""Data versions: DVC pins `data/`, and its cache keeps every version ever pinned."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.workspace.data.compat import Repo, add_folder, cache_path
from planloop.workspace.data.pin_guard import guarding_the_pin
from planloop.workspace.data.remote import receive, remote_of, send
from planloop.workspace.data.repository import repository
from planloop.workspace.files import write_bytes
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import has_data, restore_advice

_WHOLE_HASH = re.compile(r"[0-9a-f]{32}(\.dir)?")


class DamagedVersionError(InputError):
    """A data version is missing from the cache, or is no longer what was pinned."""


def pin(workspace: Workspace) -> str:
    """Record `data/` as it is, and return its data version. Call this inside `holding_data`."""
    require_all_data(workspace)
    with guarding_the_pin(workspace), repository(workspace) as repo:
        return add_folder(repo, workspace.data)


def require_all_data(workspace: Workspace, besides: str | None = None) -> None:
    """Raise `InputError` where a pinned pipeline's folder is missing from `data/`."""
    for name in workspace.pipelines():
        if name != besides and not has_data(workspace.data / name) and _is_pinned(workspace, name):
            raise InputError(
                f"{workspace.data / name} is missing, and a new pin would drop it from data.dvc. "
                f"{restore_advice(name)} To do without it, delete {workspace.config_path(name)}, "
                "or run `planloop init` in another folder."
            )


def push(workspace: Workspace, version: str) -> None:
    """Repair the cache's copy of the version, and send it to the default remote, if any."""
    with repository(workspace) as repo:
        files = _files(repo, version)
        damaged = _repair_from_working_copy(workspace, repo, files)
        if remote := remote_of(repo):
            # Nothing would ever replace a damaged file in the remote.
            _require_intact(repo, damaged)
            say(f"Pushing the data to {remote}")
            send(repo, {version, *files.values()})


def resolve_version(workspace: Workspace, start: str) -> str:
    """The one cached data version whose hash starts with this. A whole hash may be fetched."""
    found = []
    with repository(workspace) as repo:
        if re.fullmatch(r"[0-9a-f]{6,32}(\.dir)?", start):
            pattern = cache_path(repo, start.removesuffix(".dir") + "*.dir")
            found = [path.parent.name + path.name for path in pattern.parent.glob(pattern.name)]
        if not found and _WHOLE_HASH.fullmatch(start) and remote_of(repo):
            found = [start.removesuffix(".dir") + ".dir"]
            _files(repo, found[0])
    if len(found) != 1:
        raise DamagedVersionError(
            f"data version {start} is not in the DVC cache of {workspace.root}. "
            "`planloop runs NAME` lists the versions that runs used."
        )
    return found[0]


def listing(workspace: Workspace, version: str, pipeline: str) -> dict[str, str]:
    """The hash of each of a pipeline's files in that version, by its path below `data/NAME`."""
    with repository(workspace) as repo:
        return _of_pipeline(repo, version, pipeline)


def fetch(
    workspace: Workspace, version: str, pipeline: str, remote: str | None = None
) -> dict[str, Path]:
    """The path in the cache of each of a pipeline's files in that version, verified.

    A file that is missing or damaged is fetched from the remote.
    """
    with repository(workspace, remote) as repo:
        files = _of_pipeline(repo, version, pipeline)
        named = f"data/{pipeline}/{{}} of data version {version}"
        _require_intact(repo, {md5: named.format(name) for name, md5 in files.items()})
        return {name: cache_path(repo, md5) for name, md5 in files.items()}


def restore(workspace: Workspace, version: str, pipeline: str, target: Path) -> None:
    """Copy one pipeline's files of that version into `target`."""
    for name, source in fetch(workspace, version, pipeline).items():
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (target / name).write_bytes(source.read_bytes())
    if not target.exists():
        raise InputError(
            f"data version {version} is older than the pipeline {pipeline}. "
            f"`planloop runs {pipeline}` lists the versions that its runs used."
        )


def _is_pinned(workspace: Workspace, pipeline: str) -> bool:
    """Yes where that cannot be told, as in a clone whose cache is still empty."""
    if not (pointer := workspace.root / "data.dvc").exists():
        return False
    with repository(workspace) as repo:
        try:
            version = yaml.safe_load(pointer.read_bytes())["outs"][0]["md5"]
            return _in_cache(repo, version) is None or bool(_of_pipeline(repo, version, pipeline))
        except (yaml.YAMLError, LookupError, TypeError, DamagedVersionError):
            return True


def _of_pipeline(repo: Repo, version: str, pipeline: str) -> dict[str, str]:
    parts = ((*path.partition("/"), md5) for path, md5 in _files(repo, version).items())
    return {name: md5 for owner, _, name, md5 in parts if owner == pipeline}


def _files(repo: Repo, version: str) -> dict[str, str]:
    _require_intact(repo, {version: f"data version {version}"})
    files = {
        each["relpath"]: each["md5"] for each in json.loads(cache_path(repo, version).read_bytes())
    }
    if any(part in ("", "..") for path in files for part in path.split("/")):
        raise DamagedVersionError(f"data version {version} lists a file outside data/.")
    return files


def _repair_from_working_copy(
    workspace: Workspace, repo: Repo, files: Mapping[str, str]
) -> dict[str, str]:
    """Returns the names, by hash, of the cached files that stay damaged."""
    damaged = {}
    for path, md5 in files.items():
        if (content := _in_cache(repo, md5)) is None or not _fault(md5, content):
            continue
        copy = workspace.data / path
        if copy.is_file() and not _fault(md5, content := copy.read_bytes()):
            say(f"data/{path} was damaged in the DVC cache. The working copy replaces it.")
            write_bytes(cache_path(repo, md5), content)
        else:
            damaged[md5] = f"data/{path}"
    return damaged


def _require_intact(repo: Repo, labels: Mapping[str, str]) -> None:
    """Verify these cached files, and fetch any bad one again. `labels` names each by hash."""
    faults = {md5: fault for md5 in labels if (fault := _fault(md5, _in_cache(repo, md5)))}
    if not faults:
        return
    if (remote := remote_of(repo)) is None:
        md5, fault = next(iter(faults.items()))
        raise DamagedVersionError(
            f"{labels[md5]} is {fault} the DVC cache ({cache_path(repo, md5)}). "
            "Restore the cache from a backup, or name a DVC remote that has it."
        )
    for md5, content in zip(faults, receive(repo, faults), strict=True):
        if content is None or _fault(md5, content):
            raise DamagedVersionError(
                f"{labels[md5]} is {faults[md5]} the DVC cache, and {_fault(md5, content)} the "
                f"remote {remote}. Restore it from a backup."
            )
        if cache_path(repo, md5).exists():
            say(f"{labels[md5]} was damaged in the DVC cache. The remote's copy replaces it.")
        write_bytes(cache_path(repo, md5), content)


def _in_cache(repo: Repo, md5: str) -> bytes | None:
    if not _WHOLE_HASH.fullmatch(md5):
        raise DamagedVersionError(f"{md5!r} is no hash of DVC's, so the run's record is damaged.")
    path = cache_path(repo, md5)
    return path.read_bytes() if path.is_file() else None


def _fault(md5: str, content: bytes | None) -> str | None:
    if content is None:
        return "missing from"
    found = hashlib.md5(content, usedforsecurity=False).hexdigest()
    return None if found == md5.removesuffix(".dir") else "damaged in"
