"""The workspace as a DVC repository."""

import logging
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from planloop.core.environment import environment
from planloop.core.errors import InputError
from planloop.core.secrecy.text import scrub
from planloop.workspace.data import git
from planloop.workspace.data.compat import DvcException, Repo, open_repo
from planloop.workspace.files import write_bytes, write_text
from planloop.workspace.layout import Workspace

logging.getLogger("dvc").setLevel(logging.ERROR)

_SITE_CACHE = "DVC_SITE_CACHE_DIR"
_INDEX_BYTES = 2**18
_FIRST_FILES = {
    ".dvc/config": "[core]\n    analytics = false\n    check_update = false\n",
    ".dvcignore": "# Patterns of files that DVC ignores, as in .gitignore.\n",
}
_NO_SCM = re.compile(rb"^[ \t]*no_scm[ \t]*=.*\n?", re.MULTILINE | re.IGNORECASE)
_CORE = re.compile(rb"^[ \t]*\[core\].*\n?", re.MULTILINE | re.IGNORECASE)


def start_versioning(workspace: Workspace) -> None:
    """Set DVC up, unless the folder has a set-up of its own. `dvc init` would stage files."""
    for name, text in _FIRST_FILES.items():
        if not (workspace.root / name).exists():
            write_text(workspace.root / name, text)
    follow_git(workspace)


def follow_git(workspace: Workspace) -> None:
    """Set `core.no_scm` outside git, where DVC needs it, and drop it inside.

    There it would make `dvc gc` and `dvc push` overlook all tags and commits. It is set in
    `config.local`, so that it is never committed. The text is edited here, because DVC rewrites a
    config in place, and a full disk would then empty it.
    """
    local = workspace.root / ".dvc" / "config.local"
    texts = {path: _content(path) for path in (local.with_name("config"), local)}
    if git.is_versioned(workspace.root):
        for path, text in texts.items():
            if _NO_SCM.search(text):
                write_bytes(path, _NO_SCM.sub(b"", text))
    elif local.parent.is_dir() and not any(map(_NO_SCM.search, texts.values())):
        section = b"[core]\n    no_scm = true\n"
        text, found = _CORE.subn(section, texts[local], count=1)
        write_bytes(local, text if found else section + text)


@contextmanager
def repository(workspace: Workspace, remote: str | None = None) -> Iterator[Repo]:
    """The workspace's DVC repository. `remote` is an address to use instead of the default."""
    with suppress(OSError):  # planloop itself does not depend on it.
        follow_git(workspace)
    if not (workspace.root / ".dvc").is_dir():  # DVC would take a repository further up.
        raise InputError(f"{workspace.root / '.dvc'} is missing. Run `planloop init` there.")
    try:
        with _own_site_cache(workspace), open_repo(workspace.root, remote) as repo:
            yield repo
    except (DvcException, sqlite3.Error) as error:
        raise InputError(scrub(f"DVC cannot work in {workspace.root}: {error}")) from None


def site_caches(workspace: Workspace) -> Path:
    """The folder of DVC's indexes, which has one for each place that the workspace was in."""
    return workspace.local / "dvc" / "repo"


@contextmanager
def _own_site_cache(workspace: Workspace) -> Iterator[None]:
    """DVC keeps its index in a machine-wide folder unless this variable says otherwise."""
    with ExitStack() as stack:
        place = site_caches(workspace).parent
        # DVC writes its index even to read, and `gc` and `backup` must work on a full disk.
        if shutil.disk_usage(workspace.root).free < _INDEX_BYTES:
            place = Path(stack.enter_context(TemporaryDirectory()))
        else:
            for folder in (workspace.local, place, site_caches(workspace)):
                folder.mkdir(0o700, exist_ok=True)  # DVC would make them writable by everyone.
        with environment(DVC_SITE_CACHE_DIR=os.getenv(_SITE_CACHE, str(place))):
            yield


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""
