"""End a flow and its workers at Ctrl-C, at once and without tracebacks."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess


@contextmanager
def interruptible() -> Iterator[None]:
    """Prefect would wait for the running tasks, and may turn the interruption into an error."""
    untouched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not untouched or threading.current_thread() is not threading.main_thread():
        yield
        return
    others, interrupted = set(multiprocessing.active_children()), threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if interrupted.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def leave_it_to_the_parent() -> None:
    """In a worker: ignore Ctrl-C, which reaches all of a terminal's processes, and end with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: BaseProcess) -> None:
    parent.join()
    os._exit(1)
