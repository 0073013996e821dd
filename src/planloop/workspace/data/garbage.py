"""Delete from DVC's cache what nothing names, and pack the listings that only runs name."""

import time
from collections.abc import Iterator, Set
from dataclasses import dataclass
from pathlib import Path

from planloop.core.console import some_of
from planloop.core.errors import InputError
from planloop.core.warnings import warn
from planloop.workspace.data import git
from planloop.workspace.data.cache import (
    DamagedVersionError,
    fault_of,
    pack_path,
    read_listing,
)
from planloop.workspace.data.claims import claimed, expired_claims
from planloop.workspace.data.compat import Repo, cache_folder, cache_path, locked, site_cache
from planloop.workspace.data.packed import Listing, as_dvc_writes, pack_lines, unpack
from planloop.workspace.data.pointers import WHOLE_HASH, pinned_version, pointer_files
from planloop.workspace.data.repository import repository, site_caches
from planloop.workspace.files import delete, size_of, write_bytes
from planloop.workspace.layout import Workspace

MIN_PACKED_BYTES = 2**15
"""Smaller listings stay as DVC wrote them. This is about 350 files."""
_ABANDONED_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Collected:
    """How many data versions and other files were deleted, and how many listings were packed."""

    versions: int = 0
    files: int = 0
    packed: int = 0
    bytes: int = 0


def collect_garbage(workspace: Workspace, of_runs: Set[str], dry_run: bool) -> Collected:
    """Keep these data versions, and all that a pointer file names, in git or in the workspace.

    Call this inside the lock `cache` and `holding_data`.
    """
    with repository(workspace) as repo, locked(repo):
        stale = [path for path in site_caches(workspace).glob("*") if path != site_cache(repo)]
        stale += expired_claims(workspace)
        if not cache_folder(repo).resolve().is_relative_to(workspace.root):
            warn(
                cache_folder(repo),
                "other projects may use this DVC cache, since it lies outside the workspace. "
                "Nothing in it is deleted.",
            )
            return Collected(bytes=delete(stale, dry_run))
        of_pointers, needed = _named_by_pointers(workspace, repo), {*of_runs, *claimed(workspace)}
        needed.update(filter(None, [pinned_version(workspace.root)]))
        cached = {path.parent.name + path.name: path for path in cache_folder(repo).glob("??/*")}
        stale += [path for name, path in cached.items() if _is_abandoned(name, path)]
        cached = {name: path for name, path in cached.items() if WHOLE_HASH.fullmatch(name)}

        pack = _Repacking(workspace, repo, needed | of_pointers, of_pointers)
        content = b"".join(pack_lines(pack.listings(cached.keys())))
        unused = cached.keys() - pack.used
        versions = {name for name in unused if name.endswith(".dir")}
        files = unused - versions
        named_listings = {name for name in of_pointers & cached.keys() if name.endswith(".dir")}
        if (lost := sorted((needed | named_listings) - pack.readable)) and files:
            warn(
                cache_folder(repo),
                f"the listing of data version {some_of(lost)} is missing or damaged. Any file "
                "may belong to it, so only listings are deleted. Restore it from a backup.",
            )
            files = set()

        for version in () if dry_run else (pack.packed & of_pointers) - cached.keys():
            # Plain DVC cannot read the pack.
            listing = read_listing(workspace, repo, version)
            write_bytes(cache_path(repo, version), as_dvc_writes(listing))
        moved = (pack.packed & cached.keys()) - of_pointers
        freed = delete([*stale, *(cached[name] for name in versions | files)], dry_run)
        # After the deletion, which makes room on a full disk.
        freed += _store(pack_path(workspace), content, dry_run)
        freed += delete([cached[name] for name in moved], dry_run)
        return Collected(len(versions | pack.dropped), len(files), len(moved), freed)


class _Repacking:
    """One pass over the listings that are named, which notes the files that they use."""

    def __init__(self, workspace: Workspace, repo: Repo, named: Set[str], plain: Set[str]) -> None:
        self._workspace, self._repo, self._named, self._plain = workspace, repo, named, plain
        self.used = set(named)
        self.readable: set[str] = set()
        self.packed: set[str] = set()
        self.dropped: set[str] = set()

    def listings(self, cached: Set[str]) -> Iterator[tuple[str, Listing]]:
        """Those for the new pack: first those of the old one, and then the others by size."""
        yield from self._of_the_old_pack()
        versions = [name for name in (self._named & cached) - self.packed if name.endswith(".dir")]
        sizes = {name: cache_path(self._repo, name).stat().st_size for name in versions}
        for version in sorted(versions, key=lambda name: (sizes[name], name)):
            try:
                listing = read_listing(self._workspace, self._repo, version)
            except DamagedVersionError:
                continue
            self._note(version, listing)
            is_due = sizes[version] >= MIN_PACKED_BYTES and version not in self._plain
            if is_due and not fault_of(version, as_dvc_writes(listing)):
                self.packed.add(version)
                yield version, listing

    def _of_the_old_pack(self) -> Iterator[tuple[str, Listing]]:
        path, sound = pack_path(self._workspace), 0
        for version, listing in unpack(path):
            if fault_of(version, as_dvc_writes(listing)):
                break
            sound += 1
            if version in self._named:
                self._note(version, listing)
                self.packed.add(version)
                yield version, listing
            else:
                self.dropped.add(version)
        if path.exists() and sound != len(path.read_bytes().splitlines()):
            raise InputError(
                f"{path}, line {sound + 1}: this file of old data versions is damaged, so nothing "
                "was deleted. Restore it from a backup."
            )

    def _note(self, version: str, listing: Listing) -> None:
        self.readable.add(version)
        self.used.update(listing.values())


def _named_by_pointers(workspace: Workspace, repo: Repo) -> set[str]:
    """Those of `data.dvc` and of the user's own DVC files, as they are and as git has them."""
    if pinned_version(workspace.root) is None:
        raise InputError(
            f"{workspace.root / 'data.dvc'} is missing or damaged, so nothing was deleted. "
            "Restore it from git, or delete it and run `planloop init`."
        )
    own = (workspace.data, workspace.mlruns, workspace.local)
    run_cache = filter(Path.is_file, (cache_folder(repo).parent.parent / "runs").rglob("*"))
    paths = [*pointer_files(workspace.root, skipped=own), *run_cache]
    texts = [path.read_text("utf-8", errors="replace") for path in paths]
    return set(WHOLE_HASH.findall("\n".join([*texts, git.all_pointers(workspace.root)])))


def _is_abandoned(name: str, path: Path) -> bool:
    """Whether this is the half of a file that a killed process left."""
    if WHOLE_HASH.fullmatch(name) or not path.is_file():
        return False
    return time.time() - path.stat().st_mtime > _ABANDONED_SECONDS


def _store(pack: Path, content: bytes, dry_run: bool) -> int:
    """Returns by how many bytes the pack shrinks."""
    if not content:
        return delete(filter(Path.exists, [pack]), dry_run)
    before = size_of(pack) if pack.exists() else 0
    if not dry_run and not (before and pack.read_bytes() == content):
        write_bytes(pack, content)
    return before - len(content)
