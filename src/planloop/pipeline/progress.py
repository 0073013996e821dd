"""Progress on standard error: a bar in a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from planloop.core.console import say

ItemT = TypeVar("ItemT")

_SECONDS_BETWEEN_LINES = 15


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Show progress while the block runs. Yields a function to call for each finished item."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Lines(description, total)
        return
    label = TextColumn("{task.description:<28}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    # Few redraws, since timed solves share the cores.
    with Progress(*columns, console=console, refresh_per_second=2) as bars:
        bar = bars.add_task(description, total=total)
        yield lambda: bars.advance(bar)


def counted(description: str, items: Iterable[ItemT], total: int) -> Iterator[ItemT]:
    """The items, with a progress bar that advances as each is dealt with. No items show no bar."""
    if total:
        with progress(description, total) as advance:
            for item in items:
                yield item
                advance()


class _Lines:
    def __init__(self, description: str, total: int) -> None:
        self._description, self._total, self._done = description, total, 0
        self._write()

    def __call__(self) -> None:
        self._done += 1
        if self._done == self._total or time.monotonic() > self._next:
            self._write()

    def _write(self) -> None:
        say(f"{self._description}: {self._done}/{self._total}")
        self._next = time.monotonic() + _SECONDS_BETWEEN_LINES
