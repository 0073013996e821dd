"""Stop a scheduled run that takes longer than `timeout.run`."""

import ctypes
import faulthandler
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from planloop.config.sections import Config, TimeoutSettings
from planloop.core.errors import InputError, PlanloopError
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import read_config

GRACE_SECONDS = 60
"""How long a run may take to stop once it is past its limit. After that, its process is ended."""

_REPEAT_SECONDS = 20
_MAX_SECONDS = 1e9  # Timers take no more.
_may_exit = ContextVar("may_exit", default=False)


class TimeLimitReached(KeyboardInterrupt):
    """Unwinds the run as Ctrl-C does. An `Exception` would be blamed on one file or period."""

    def __str__(self) -> str:
        return "The scheduled run took longer than timeout.run."


def run_limit(workspace: Workspace, name: str, overrides: Mapping[str, Any] | None = None) -> float:
    """The pipeline's `timeout.run`. A broken config has the default, and the run reports it."""
    try:
        document = read_config(workspace, name, overrides)
        return min(document.validate(Config, document.values).timeout.run, _MAX_SECONDS)
    except (InputError, OSError):
        return TimeoutSettings().run


def overrun_text(name: str, seconds: float) -> str:
    """The message for a run that was stopped at its limit."""
    return (
        f"{name}: the scheduled run was stopped, since it took longer than {seconds:g} s. "
        f"See what held it up, or raise timeout.run in configs/{name}.yaml."
    )


@contextmanager
def exiting_if_stuck() -> Iterator[None]:
    """Let a time limit in this block end the process, where the run ignores its interruption."""
    token = _may_exit.set(True)
    try:
        yield
    finally:
        _may_exit.reset(token)


@contextmanager
def time_limit(name: str, seconds: float) -> Iterator[None]:
    """Interrupt the block after `seconds`, and raise `PlanloopError` once it has unwound."""
    over, expired, thread = threading.Event(), threading.Event(), threading.get_ident()
    by_signal = thread == threading.main_thread().ident and hasattr(signal, "SIGUSR1")

    def stop(*_: object) -> None:
        if not over.is_set():
            raise TimeLimitReached

    def watch() -> None:
        # Repeated, since a user's bare `except` may swallow it.
        while not over.wait(_REPEAT_SECONDS if expired.is_set() else seconds):
            expired.set()
            if by_signal:
                signal.pthread_kill(thread, signal.SIGUSR1)
            else:
                # Unlike a signal, this takes effect only once a blocking call has returned.
                target, error = ctypes.c_ulong(thread), ctypes.py_object(TimeLimitReached)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(target, error)

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        with ExitStack() as stack:
            if by_signal:
                stack.callback(signal.signal, signal.SIGUSR1, signal.signal(signal.SIGUSR1, stop))
            if _may_exit.get():
                # Its thread needs no Python lock, which a solver may hold. It prints the stacks.
                faulthandler.dump_traceback_later(seconds + GRACE_SECONDS, exit=True, file=2)
                stack.callback(faulthandler.cancel_dump_traceback_later)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(over.set)
            yield
    except BaseException:
        # Prefect may have put another error in the interruption's place.
        if expired.is_set():
            raise PlanloopError(overrun_text(name, seconds)) from None
        raise
