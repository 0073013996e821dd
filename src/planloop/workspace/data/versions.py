"""Data versions: DVC pins `data/`, and its cache keeps each version until `gc` finds it unused."""

import re
from contextlib import suppress
from pathlib import Path

from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.workspace.data import git
from planloop.workspace.data.cache import (
    DamagedVersionError,
    fault_of,
    in_cache,
    parse_listing,
    read_listing,
    repair_from_working_copy,
    require_intact,
    versions_starting,
)
from planloop.workspace.data.claims import claim
from planloop.workspace.data.compat import Repo, add_folder, cache_folder, cache_path
from planloop.workspace.data.packed import as_dvc_writes
from planloop.workspace.data.pin_guard import guarding_the_pin
from planloop.workspace.data.pointers import WHOLE_HASH, pinned_version, version_in
from planloop.workspace.data.remote import remote_of, send
from planloop.workspace.data.repository import repository
from planloop.workspace.files import sync, write_bytes
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import has_data, restore_advice

__all__ = ["DamagedVersionError"]


def pin(workspace: Workspace) -> str:
    """As `pin_change`, for a run: `gc` keeps the version even before the run names it."""
    claim(workspace, version := pin_change(workspace))
    return version


def pin_change(workspace: Workspace) -> str:
    """Record `data/` as it is, and return its data version. Call this inside `holding_data`."""
    require_all_data(workspace)
    with guarding_the_pin(workspace), repository(workspace) as repo:
        before = _pinned_hashes(workspace, repo)
        version = add_folder(repo, workspace.data)
        # DVC syncs nothing, and only logs a file that it could not copy.
        new = {version, *read_listing(workspace, repo, version).values()} - before
        paths, cache = [cache_path(repo, md5) for md5 in new], cache_folder(repo)
        if not all(map(Path.exists, paths)):
            raise InputError(f"DVC could not copy all data to {cache}. Check its free space.")
        sync([*paths, *(path.parent for path in paths), *filter(Path.exists, [cache])])
        return version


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
        files = read_listing(workspace, repo, version)
        damaged = repair_from_working_copy(workspace, repo, files)
        if remote := remote_of(repo):
            # Nothing would ever replace a damaged file in the remote.
            require_intact(repo, damaged)
            say(f"Pushing the data to {remote}")
            with workspace.lock("cache"):  # Or `gc` might pack the listing again.
                if fault_of(version, in_cache(repo, version)):
                    write_bytes(cache_path(repo, version), as_dvc_writes(files))
                send(repo, {version, *files.values()})


def resolve_version(workspace: Workspace, name: str) -> str:
    """The data version that a hash, the start of a hash or a git revision names, now claimed."""
    with workspace.lock("cache"), repository(workspace) as repo:
        found = set()
        if re.fullmatch(r"[0-9a-f]{6,32}(\.dir)?", name):
            found = versions_starting(workspace, repo, name.removesuffix(".dir"))
        if not found and (committed := _committed_version(workspace, name)):
            found = {committed}
            read_listing(workspace, repo, committed)
        if not found and WHOLE_HASH.fullmatch(name):
            with suppress(DamagedVersionError):
                read_listing(workspace, repo, whole := name.removesuffix(".dir") + ".dir")
                found = {whole}
        if len(found) != 1:
            raise DamagedVersionError(
                f"data version {name} is not in the DVC cache of {workspace.root}, and is no git "
                "revision there. `planloop runs NAME` lists the versions that runs used."
            )
        claim(workspace, version := found.pop())
    return version


def listing(workspace: Workspace, version: str, pipeline: str) -> dict[str, str]:
    """The hash of each of a pipeline's files in that version, by its path below `data/NAME`."""
    with repository(workspace) as repo:
        return _of_pipeline(workspace, repo, version, pipeline)


def fetch(
    workspace: Workspace, version: str, pipeline: str, remote: str | None = None
) -> dict[str, Path]:
    """The path in the cache of each of a pipeline's files in that version, verified.

    A file that is missing or damaged is fetched from the remote.
    """
    with repository(workspace, remote) as repo:
        files = _of_pipeline(workspace, repo, version, pipeline)
        named = f"data/{pipeline}/{{}} of data version {version}"
        require_intact(repo, {md5: named.format(name) for name, md5 in files.items()})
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


def _committed_version(workspace: Workspace, revision: str) -> str | None:
    if (commit := git.commit_of(workspace.root, revision)) is None:
        return None
    if version := version_in(git.pointer_at(workspace.root, commit) or ""):
        return version
    raise InputError(
        f"--data-version {revision}: that commit has no sound data.dvc of this workspace. "
        "`git log data.dvc` lists the commits that have one."
    )


def _pinned_hashes(workspace: Workspace, repo: Repo) -> set[str]:
    """The files of the version in `data.dvc`, or none where its listing cannot be read."""
    if (version := pinned_version(workspace.root)) is None:
        return set()
    if (content := in_cache(repo, version)) is None or fault_of(version, content):
        return set()
    return set(parse_listing(content).values())


def _is_pinned(workspace: Workspace, pipeline: str) -> bool:
    """Yes where that cannot be told, as in a clone whose cache is still empty."""
    if not (workspace.root / "data.dvc").exists():
        return False
    with repository(workspace) as repo:
        if (version := pinned_version(workspace.root)) is None or not in_cache(repo, version):
            return True
        try:
            return bool(_of_pipeline(workspace, repo, version, pipeline))
        except DamagedVersionError:
            return True


def _of_pipeline(workspace: Workspace, repo: Repo, version: str, pipeline: str) -> dict[str, str]:
    files = read_listing(workspace, repo, version)
    parts = ((*path.partition("/"), md5) for path, md5 in files.items())
    return {name: md5 for owner, _, name, md5 in parts if owner == pipeline}
