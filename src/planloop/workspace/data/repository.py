"""The workspace as a DVC repository."""

import logging
import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from planloop.core.environment import environment
from planloop.core.errors import InputError
from planloop.core.secrets import scrub
from planloop.workspace.data.compat import DvcException, Repo, init_repo, open_repo
from planloop.workspace.layout import Workspace

logging.getLogger("dvc").setLevel(logging.ERROR)

_SITE_CACHE = "DVC_SITE_CACHE_DIR"


def start_versioning(workspace: Workspace) -> None:
    """Set DVC up so that it never touches git, unless the folder has a DVC set-up of its own."""
    if (workspace.root / ".dvc" / "config").exists():
        return
    with _own_site_cache(workspace):
        init_repo(workspace.root)


@contextmanager
def repository(workspace: Workspace, remote: str | None = None) -> Iterator[Repo]:
    """The workspace's DVC repository. `remote` is an address to use instead of the default."""
    try:
        with _own_site_cache(workspace), open_repo(workspace.root, remote) as repo:
            yield repo
    except (DvcException, sqlite3.Error) as error:
        raise InputError(scrub(f"DVC cannot work in {workspace.root}: {error}")) from None


def _own_site_cache(workspace: Workspace) -> AbstractContextManager[None]:
    """DVC keeps its index in a machine-wide folder unless this variable says otherwise."""
    workspace.local.mkdir(exist_ok=True)  # DVC would make it writable by everyone.
    return environment(DVC_SITE_CACHE_DIR=os.getenv(_SITE_CACHE, str(workspace.local / "dvc")))
