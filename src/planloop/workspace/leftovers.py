"""Room that `gc` frees outside DVC's cache: abandoned scratch folders, and files stored twice."""

import hashlib
import os
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from planloop.workspace.files import delete
from planloop.workspace.layout import Workspace

# Nothing writes into these in place, so no change to one copy can reach the other.
_REPEATED = (
    "artifacts/*/*/artifacts/report.html",
    "artifacts/*/*/artifacts/environment.json",
    "artifacts/*/*/artifacts/labels/*.json",
    "artifacts/*/*/artifacts/model/periods/*.zip",
    "artifacts/*/*/artifacts/model/*.yaml",
    "artifacts/*/*/artifacts/model/requirements.txt",
    "reports/*.html",
)


def delete_abandoned_scratch(workspace: Workspace, dry_run: bool) -> int:
    """Delete the scratch folders of killed commands, and return their bytes."""
    freed = 0
    for folder in workspace.local.glob("scratch-*"):
        with workspace.try_lock(folder.name) as abandoned:
            freed += delete([folder], dry_run) if abandoned and folder.exists() else 0
    return freed


def link_duplicates(workspace: Workspace, dry_run: bool) -> int:
    """Make hard links of equal files that runs keep, and return the bytes that this frees."""
    alike: dict[bytes, list[Path]] = defaultdict(list)
    for path in sorted(path for pattern in _REPEATED for path in workspace.mlruns.glob(pattern)):
        with suppress(FileNotFoundError):
            alike[hashlib.sha256(path.read_bytes()).digest()].append(path)
    freed = 0
    for first, *others in alike.values():
        for path in others:
            with suppress(OSError):  # Not every disk has hard links.
                if not path.samefile(first):
                    if not dry_run:
                        os.link(first, link := path.with_name(f".{path.name}.{os.getpid()}"))
                        link.replace(path)
                    freed += first.stat().st_size
    return freed
