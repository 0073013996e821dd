"""DVC's cache, read with every hash verified, and mended from wherever a sound copy is."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.workspace.data.compat import Repo, cache_folder, cache_path, listing_of_folder
from planloop.workspace.data.packed import Listing, as_dvc_writes, unpack
from planloop.workspace.data.pointers import WHOLE_HASH
from planloop.workspace.data.remote import receive, remote_of
from planloop.workspace.files import write_bytes
from planloop.workspace.layout import Workspace


class DamagedVersionError(InputError):
    """A data version is missing from the cache, or is no longer what was pinned."""


def pack_path(workspace: Workspace) -> Path:
    """The file into which `gc` packs old listings."""
    return workspace.root / ".dvc" / "cache" / "listings.jsonl"


def versions_starting(workspace: Workspace, repo: Repo, start: str) -> set[str]:
    """The data versions at hand whose hash starts with these two or more characters."""
    paths = (cache_folder(repo) / start[:2]).glob(f"{start[2:]}*.dir")
    # In this order, since `gc` packs a listing before it deletes it.
    found = {start[:2] + path.name for path in paths}
    return found | {each for each, _ in unpack(pack_path(workspace)) if each.startswith(start)}


def read_listing(workspace: Workspace, repo: Repo, version: str) -> Listing:
    """The version's files: from the cache, the pack, `data/` if it is the same, or the remote."""
    content = in_cache(repo, version)
    if fault_of(version, content):
        content = _packed(workspace, version) or _rebuilt(workspace, repo, version)
    if content is None:
        require_intact(repo, {version: f"data version {version}"})
        content = cache_path(repo, version).read_bytes()
    files = parse_listing(content)
    if any(part in ("", "..") for path in files for part in path.split("/")):
        raise DamagedVersionError(f"data version {version} lists a file outside data/.")
    return files


def parse_listing(content: bytes) -> Listing:
    """The listing in a `.dir` file."""
    return {each["relpath"]: each["md5"] for each in json.loads(content)}


def repair_from_working_copy(workspace: Workspace, repo: Repo, files: Listing) -> dict[str, str]:
    """Replace damaged files in the cache. Returns the names, by hash, of those that stay so."""
    damaged = {}
    for path, md5 in files.items():
        if (content := in_cache(repo, md5)) is None or not fault_of(md5, content):
            continue
        copy = workspace.data / path
        if copy.is_file() and not fault_of(md5, content := copy.read_bytes()):
            say(f"data/{path} was damaged in the DVC cache. The working copy replaces it.")
            write_bytes(cache_path(repo, md5), content)
        else:
            damaged[md5] = f"data/{path}"
    return damaged


def require_intact(repo: Repo, labels: Mapping[str, str]) -> None:
    """Verify these cached files, and fetch any bad one again. `labels` names each by hash."""
    faults = {md5: fault for md5 in labels if (fault := fault_of(md5, in_cache(repo, md5)))}
    if not faults:
        return
    if (remote := remote_of(repo)) is None:
        md5, fault = next(iter(faults.items()))
        raise DamagedVersionError(
            f"{labels[md5]} is {fault} the DVC cache ({cache_path(repo, md5)}). "
            "Restore the cache from a backup, or name a DVC remote that has it."
        )
    for md5, content in zip(faults, receive(repo, faults), strict=True):
        if content is None or fault_of(md5, content):
            raise DamagedVersionError(
                f"{labels[md5]} is {faults[md5]} the DVC cache, and {fault_of(md5, content)} the "
                f"remote {remote}. Restore it from a backup."
            )
        if cache_path(repo, md5).exists():
            say(f"{labels[md5]} was damaged in the DVC cache. The remote's copy replaces it.")
        write_bytes(cache_path(repo, md5), content)


def in_cache(repo: Repo, md5: str) -> bytes | None:
    """The content of a cached file, unverified. None if the cache lacks it."""
    if not WHOLE_HASH.fullmatch(md5):
        raise DamagedVersionError(f"{md5!r} is no hash of DVC's, so the run's record is damaged.")
    try:
        return cache_path(repo, md5).read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None


def fault_of(md5: str, content: bytes | None) -> str | None:
    """Whether a file is "missing from" or "damaged in" its store. None if it is sound."""
    if content is None:
        return "missing from"
    found = hashlib.md5(content, usedforsecurity=False).hexdigest()
    return None if found == md5.removesuffix(".dir") else "damaged in"


def _packed(workspace: Workspace, version: str) -> bytes | None:
    for each, listing in unpack(pack_path(workspace)):
        if each == version and not fault_of(version, content := as_dvc_writes(listing)):
            return content
    return None


def _rebuilt(workspace: Workspace, repo: Repo, version: str) -> bytes | None:
    try:
        content = listing_of_folder(repo, workspace.data)
    except OSError:
        return None
    if fault_of(version, content):
        return None
    with suppress(OSError):  # A reader needs no room.
        write_bytes(cache_path(repo, version), content)
        say(f"The listing of data version {version} was rebuilt from data/.")
    return content
