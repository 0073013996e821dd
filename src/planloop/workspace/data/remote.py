"""The DVC remote, from which another machine gets a run's data."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from dvc.repo import Repo
from dvc_data.hashfile.hash_info import HashInfo

from planloop.core.secrets import scrub
from planloop.workspace.failures import StoreError, cause_of, missing_extra

_DOWNLOADS = 8


def remote_of(repo: Repo) -> str | None:
    """The default remote's address, without secrets."""
    name = repo.config["core"].get("remote")
    return scrub(repo.config["remote"].get(name, {}).get("url", name)) if name else None


def send(repo: Repo, hashes: Iterable[str]) -> None:
    """Without DVC's index of the remote, which would not know that files have gone from it."""
    with _store(repo) as store:
        files = [HashInfo("md5", md5) for md5 in hashes]
        if failed := repo.cloud.transfer(repo.cache.local, store, files).failed:
            raise OSError(f"{len(failed)} files could not be sent")


def receive(repo: Repo, hashes: Iterable[str]) -> Iterator[bytes | None]:
    """Each file's content, unverified, or None where the remote lacks it."""
    with _store(repo) as store, ThreadPoolExecutor(_DOWNLOADS) as pool:

        def content(md5: str) -> bytes | None:
            try:
                with store.fs.open(store.oid_to_path(md5), "rb") as file:
                    return bytes(file.read())
            except FileNotFoundError:
                if not store.fs.exists(store.path):
                    raise FileNotFoundError("it holds no data at all") from None
                return None

        yield from pool.map(content, hashes)


@contextmanager
def _store(repo: Repo) -> Iterator[Any]:
    try:
        yield repo.cloud.get_remote_odb()
    except Exception as error:  # Each kind of remote has errors of its own.
        if "dvc-s3" in str(error) or "s3fs" in str(error):
            raise missing_extra("s3") from None
        raise StoreError(
            f"The DVC remote {remote_of(repo)} failed ({cause_of(error)}). "
            "Check its address, its login and its free space, and try again."
        ) from None
