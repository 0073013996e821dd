"""The DVC remote, from which another machine gets a run's data."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from planloop.core.secrecy.text import scrub
from planloop.workspace.data.compat import Remote, Repo, remote_address
from planloop.workspace.failures import StoreError, cause_of, missing_extra

_DOWNLOADS = 8


def remote_of(repo: Repo) -> str | None:
    """The default remote's address, without secrets."""
    address = remote_address(repo)
    return scrub(address) if address else None


def send(repo: Repo, hashes: Iterable[str]) -> None:
    """Copy these files from the cache to the default remote."""
    with _opened(repo) as remote:
        if failed := remote.send(hashes):
            raise OSError(f"{failed} files could not be sent")


def receive(repo: Repo, hashes: Iterable[str]) -> Iterator[bytes | None]:
    """Each file's content, unverified, or None where the remote lacks it."""
    with _opened(repo) as remote, ThreadPoolExecutor(_DOWNLOADS) as pool:

        def content(md5: str) -> bytes | None:
            try:
                return remote.read(md5)
            except FileNotFoundError:
                if remote.is_empty():
                    raise FileNotFoundError("it holds no data at all") from None
                return None

        yield from pool.map(content, hashes)


@contextmanager
def _opened(repo: Repo) -> Iterator[Remote]:
    try:
        yield Remote(repo)
    except Exception as error:  # Each kind of remote has errors of its own.
        if "dvc-s3" in str(error) or "s3fs" in str(error):
            raise missing_extra("s3") from None
        raise StoreError(
            f"The DVC remote {remote_of(repo)} failed ({cause_of(error)}). "
            "Check its address, its login and its free space, and try again."
        ) from None
