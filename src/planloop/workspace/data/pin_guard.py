"""Keep a copy of `data.dvc` while DVC rewrites it, and restore it after a kill."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from planloop.workspace.files import sync, write_text
from planloop.workspace.layout import Workspace

DVC_LOCK = ".dvc/tmp/rwlock"


@contextmanager
def guarding_the_pin(workspace: Workspace) -> Iterator[None]:
    """Put `data.dvc` back as it was if the block fails or is killed.

    DVC rewrites the file in place, so a kill or a full disk could leave half of it.
    """
    restore_pin(workspace)
    pointer = workspace.root / "data.dvc"
    write_text(_last_pin(workspace), pointer.read_text("utf-8") if pointer.exists() else "")
    try:
        yield
        sync([pointer, workspace.root])
        _last_pin(workspace).unlink()
        sync([workspace.local])
    finally:
        restore_pin(workspace)


def restore_pin(workspace: Workspace) -> None:
    """Put back the copy of `data.dvc` that an interrupted pin left, if there is one."""
    last, pointer = _last_pin(workspace), workspace.root / "data.dvc"
    if not last.exists():
        return
    # Half of this file would stop every later DVC command.
    (workspace.root / DVC_LOCK).unlink(missing_ok=True)
    if last.stat().st_size:
        last.replace(pointer)
    else:
        pointer.unlink(missing_ok=True)
        last.unlink()
    sync([workspace.root, workspace.local])


def _last_pin(workspace: Workspace) -> Path:
    return workspace.local / "last-pin"
