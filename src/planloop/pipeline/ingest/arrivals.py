"""Tell the files that have arrived in full from those that are still being written."""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from planloop.workspace.inbox_files import contents, is_unfinished, state_of

_QUIET_SECONDS = 2.0


def still_arriving(states: Mapping[Path, str]) -> set[Path]:
    """A file has arrived when nobody has it open for writing, and it has stopped changing."""
    files = {entry: contents(entry) for entry in states}
    age = time.time() - max(_change_times([*files, *(f for e in files for f in files[e])]))
    time.sleep(min(max(_QUIET_SECONDS - age, 0), _QUIET_SECONDS))
    written = set(_open_for_writing())
    return {
        entry
        for entry, inside in files.items()
        if not inside
        or is_unfinished(entry)
        or any(is_unfinished(file) or str(file.resolve()) in written for file in inside)
        or state_of(entry) != states[entry]
    }


def _change_times(paths: Collection[Path]) -> Iterator[float]:
    yield 0.0
    for path in paths:
        with suppress(FileNotFoundError):
            yield path.stat().st_mtime


def _open_for_writing() -> Iterator[str]:
    """As far as the system tells: on Linux, for the processes of this user."""
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            yield from (f.path for f in process.open_files() if getattr(f, "mode", "r") != "r")
