"""Changes to `data/` that survive a kill: each is written down before its first file moves."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from planloop.core.console import say
from planloop.workspace.data.pin_guard import restore_pin
from planloop.workspace.files import write_json
from planloop.workspace.layout import Workspace


@contextmanager
def holding_data(workspace: Workspace) -> Iterator[None]:
    """Keep other commands out of `data/`, and first finish what a killed one began."""
    with workspace.lock("data"):
        _recover(workspace)
        yield


@contextmanager
def staging(workspace: Workspace) -> Iterator[Path]:
    """An empty folder in which to prepare a change. Call this inside `holding_data`."""
    _recover(workspace)
    folder = _stage(workspace)
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        if not _journal(workspace).exists():
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def moved(workspace: Workspace, moves: Mapping[Path, Path]) -> Iterator[None]:
    """Make these moves in order, and take them back if anything fails."""
    relative = [[str(path.relative_to(workspace.root)) for path in move] for move in moves.items()]
    write_json(_journal(workspace), relative)
    try:
        with ExitStack() as undo:
            for source, target in moves.items():
                _move(source, target)
                undo.callback(target.rename, source)
            yield
            undo.pop_all()
    finally:
        _journal(workspace).unlink()


def _recover(workspace: Workspace) -> None:
    restore_pin(workspace)
    if _journal(workspace).exists():
        from planloop.workspace.data.versions import pin

        for source, target in json.loads(_journal(workspace).read_bytes()):
            if (workspace.root / source).exists() and not (workspace.root / target).exists():
                _move(workspace.root / source, workspace.root / target)
        pin(workspace)
        _journal(workspace).unlink()
        say("A change to the history had been cut short. It is now complete.")
    shutil.rmtree(_stage(workspace), ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _stage(workspace: Workspace) -> Path:
    return workspace.local / "change"


def _journal(workspace: Workspace) -> Path:
    return workspace.local / "change.json"
