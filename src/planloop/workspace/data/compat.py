"""Every use of DVC's undocumented parts. `tests/pipeline/test_compat.py` checks each of them.

DVC documents its command line, but not `Repo`. Running a command instead would cost a second or
more for each pin, and no command sends or fetches single files by hash.

Two more assumptions lie in modules that do not import DVC: the path of DVC's lock file in
`pin_guard.py`, and the bytes of a listing in `packed.py`.
"""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, cast

from dvc.exceptions import DvcException
from dvc.repo import Repo
from dvc_data.hashfile.build import build
from dvc_data.hashfile.hash_info import HashInfo

__all__ = ["DvcException", "Repo"]


def open_repo(root: Path, remote: str | None = None) -> Repo:
    """Open a repository. `remote` is an address to use instead of its default remote.

    It is opened without git whatever its config says, so that DVC stages nothing for the user.
    """
    config: dict[str, Any] = {"core": {"no_scm": True, "autostage": False}}
    if remote:
        config = {
            "core": config["core"] | {"remote": "named"},
            "remote": {"named": {"url": remote}},
        }
    return Repo(str(root), config=config)


def locked(repo: Repo) -> AbstractContextManager[object]:
    """The lock that each `dvc` command takes. It fails after a few seconds of waiting."""
    return cast(AbstractContextManager[object], repo.lock)


def add_folder(repo: Repo, folder: Path) -> str:
    """Do as `dvc add`, and return the folder's hash, which ends in `.dir`."""
    (stage,) = repo.add(str(folder), relink=False)
    return str(stage.outs[0].hash_info.value)


def listing_of_folder(repo: Repo, folder: Path) -> bytes:
    """The `.dir` file that `add_folder` would store. This stores nothing."""
    options = {"ignore": repo.dvcignore, "dry_run": True}
    tree: Any = build(repo.cache.local, str(folder), repo.fs, "md5", **options)[2]
    return bytes(tree.as_bytes())


def site_cache(repo: Repo) -> Path:
    """The folder of the repository's index of hashes."""
    return Path(repo.site_cache_dir)


def cache_folder(repo: Repo) -> Path:
    """The folder in which the cache keeps files by hash, as a rule `.dvc/cache/files/md5`."""
    return Path(repo.cache.local.path)


def cache_path(repo: Repo, md5: str) -> Path:
    """Where the cache keeps the file with this hash."""
    return cache_folder(repo) / md5[:2] / md5[2:]


def remote_address(repo: Repo) -> str | None:
    """The default remote's address, which may hold a password. None without a remote."""
    name = repo.config["core"].get("remote")
    return repo.config["remote"].get(name, {}).get("url", name) if name else None


class Remote:
    """A repository's default remote, as a store of files by hash."""

    def __init__(self, repo: Repo) -> None:
        self._repo = repo
        self._store: Any = repo.cloud.get_remote_odb()

    def send(self, hashes: Iterable[str]) -> int:
        """Copy these files from the cache, and return how many of them failed.

        Unlike `dvc push`, this ignores DVC's index of the remote, which misses deleted files.
        """
        files = [HashInfo("md5", md5) for md5 in hashes]
        return len(self._repo.cloud.transfer(self._repo.cache.local, self._store, files).failed)

    def read(self, md5: str) -> bytes:
        """A file's content. Raises `FileNotFoundError` where the remote lacks it."""
        with self._store.fs.open(self._store.oid_to_path(md5), "rb") as file:
            return bytes(file.read())

    def is_empty(self) -> bool:
        """Whether nothing was ever pushed to this address."""
        return not self._store.fs.exists(self._store.path)
