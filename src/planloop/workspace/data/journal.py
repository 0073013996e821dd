"""Changes to `data/` that survive a kill or a power cut: each is written down before it begins."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from planloop.core.console import say
from planloop.workspace.data.pin_guard import restore_pin
from planloop.workspace.files import sync, write_json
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
    staged = _stage(workspace)
    sync([staged, *staged.rglob("*")])
    write_json(_journal(workspace), relative)
    try:
        with ExitStack() as undo:
            undo.callback(_sync_folders, workspace, moves.items())
            for source, target in moves.items():
                _move(source, target)
                undo.callback(target.rename, source)
            _sync_folders(workspace, moves.items())
            yield
            undo.pop_all()
    finally:
        _close_journal(workspace)


def _recover(workspace: Workspace) -> None:
    restore_pin(workspace)
    if _journal(workspace).exists():
        from planloop.workspace.data.versions import pin_change

        noted = json.loads(_journal(workspace).read_bytes())
        moves = [(workspace.root / source, workspace.root / target) for source, target in noted]
        for source, target in moves:
            if source.exists() and not target.exists():
                _move(source, target)
        _sync_folders(workspace, moves)
        pin_change(workspace)
        _close_journal(workspace)
        say("A change to the history had been cut short. It is now complete.")
    shutil.rmtree(_stage(workspace), ignore_errors=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.rename(target)


def _sync_folders(workspace: Workspace, moves: Iterable[tuple[Path, Path]]) -> None:
    """A move may have made new folders on the way to its target."""
    folders = {folder for move in moves for path in move for folder in path.parents}
    sync(each for each in folders if each.is_relative_to(workspace.root) and each.exists())


def _close_journal(workspace: Workspace) -> None:
    _journal(workspace).unlink()
    sync([workspace.local])


def _stage(workspace: Workspace) -> Path:
    return workspace.local / "change"


def _journal(workspace: Workspace) -> Path:
    return workspace.local / "change.json"
