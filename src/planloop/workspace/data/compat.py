"""Every use of DVC's undocumented parts. `tests/pipeline/test_compat.py` checks each of them.

DVC documents its command line, but not `Repo`. Running a command instead would cost a second or
more for each pin, and no command sends or fetches single files by hash.

One more assumption lies in `pin_guard.py`, which must not import DVC: the path of DVC's lock file.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dvc.exceptions import DvcException
from dvc.repo import Repo
from dvc_data.hashfile.hash_info import HashInfo

__all__ = ["DvcException", "Repo"]


def init_repo(root: Path) -> None:
    """Make a DVC repository that uses no git, sends no analytics and looks for no update."""
    with Repo.init(str(root), no_scm=True) as repo, repo.config.edit() as config:
        config["core"].update(analytics=False, check_update=False)


def open_repo(root: Path, remote: str | None = None) -> Repo:
    """Open a repository. `remote` is an address to use instead of its default remote."""
    config = {"core": {"remote": "named"}, "remote": {"named": {"url": remote}}} if remote else None
    return Repo(str(root), config=config)


def add_folder(repo: Repo, folder: Path) -> str:
    """Do as `dvc add`, and return the folder's hash, which ends in `.dir`."""
    (stage,) = repo.add(str(folder), relink=False)
    return str(stage.outs[0].hash_info.value)


def cache_path(repo: Repo, md5: str) -> Path:
    """Where the cache keeps the file with this hash."""
    return Path(repo.cache.local.path) / md5[:2] / md5[2:]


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
