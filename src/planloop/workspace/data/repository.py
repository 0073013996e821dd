"""The workspace as a DVC repository."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from dvc.exceptions import DvcException
from dvc.repo import Repo

from planloop.core.environment import environment
from planloop.core.errors import InputError
from planloop.core.secrets import scrub
from planloop.workspace.layout import Workspace

logging.getLogger("dvc").setLevel(logging.ERROR)

_SITE_CACHE = "DVC_SITE_CACHE_DIR"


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


@contextmanager
def repository(workspace: Workspace, remote: str | None = None) -> Iterator[Repo]:
    """`remote` is an address to use instead of the default remote."""
    named = {"core": {"remote": "named"}, "remote": {"named": {"url": remote}}} if remote else None
    try:
        with _own_site_cache(workspace), Repo(str(workspace.root), config=named) as repo:
            yield repo
    except (DvcException, sqlite3.Error) as error:
        raise InputError(scrub(f"DVC cannot work in {workspace.root}: {error}")) from None


def cached(repo: Repo, md5: str) -> Path:
    return Path(repo.cache.local.path) / md5[:2] / md5[2:]


def _own_site_cache(workspace: Workspace) -> AbstractContextManager[None]:
    """DVC keeps its index in a machine-wide folder unless this variable says otherwise."""
    workspace.local.mkdir(exist_ok=True)  # DVC would make it writable by everyone.
    return environment(DVC_SITE_CACHE_DIR=os.getenv(_SITE_CACHE, str(workspace.local / "dvc")))
