"""A time limit on a user's own code, such as a model's `build`.

Only a process can be ended while it is stuck in C, so the work is done in a child, which tells its
parent whenever it enters or leaves that code. The child is a fork: a new interpreter would spend
seconds on imports.
"""

import os
import pickle
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection, Pipe
from typing import Any, NoReturn, Protocol, TypeVar, runtime_checkable

from planloop.core.console import WAKING_SECONDS, failure_text
from planloop.core.errors import InputError, PlanloopError
from planloop.core.processes.lifeline import end_when_closed
from planloop.core.warnings import Warnings

ResultT = TypeVar("ResultT")

_parent: ContextVar[Connection | None] = ContextVar("parent", default=None)


@runtime_checkable
class RunsUserCode(Protocol):
    """The extra members of a `Problem` whose base holds code, which it runs `on_the_clock`."""

    def import_readers(self) -> None:
        """Import what reading needs, which each child would otherwise import anew."""

    def is_code_at_fault(self, fault: str, base: Any, sound: Any | None) -> bool:
        """Whether the code may have caused this fault of new files. `sound` is a good period."""


@contextmanager
def on_the_clock(place: str) -> Iterator[None]:
    """Mark the block as one call of the user's code, for an enclosing `time_limited`."""
    if (parent := _parent.get()) is None:
        yield
        return
    parent.send(place)
    token = _parent.set(None)  # A call inside this one shares its time.
    try:
        yield
    finally:
        _parent.reset(token)
        parent.send("")


def time_limited(
    problem: object, work: Callable[[], ResultT], seconds: float, warnings: Warnings
) -> ResultT:
    """The result of `work`, in which each call of the user's code may take `seconds`.

    Of what the work changes in memory, only its result and its additions to `warnings` remain.
    """
    if not isinstance(problem, RunsUserCode) or not hasattr(os, "fork"):
        return work()
    problem.import_readers()
    (messages, to_parent), (watched, lifeline) = Pipe(duplex=False), Pipe(duplex=False)
    _flush()
    if (child := os.fork()) == 0:
        lifeline.close()
        _serve(work, warnings, to_parent, watched)
    to_parent.close()
    watched.close()
    with messages, lifeline:
        try:
            result, error, theirs = _outcome(messages, seconds)
        finally:
            for kill in (os.killpg, os.kill):
                with suppress(OSError):
                    kill(child, signal.SIGKILL)
            with suppress(ChildProcessError):
                os.waitpid(child, 0)
    vars(warnings).update(vars(theirs))
    if error is not None:
        raise error
    done: ResultT = result
    return done


def _outcome(messages: Connection, seconds: float) -> Any:
    """The child's last message. Each earlier one is the place of a call, or empty at its end."""
    place, waited = "", 0.0
    while True:
        if not messages.poll(wait := min(WAKING_SECONDS, seconds)):
            if place and (waited := waited + wait) >= seconds:
                raise InputError(
                    f"{place}: the code timed out, and was ended after {seconds:g} s. "
                    "Look for an endless loop or wait in it, or raise timeout.build."
                )
            continue
        try:
            message = messages.recv()
        except (EOFError, OSError):
            raise InputError(
                f"{place or 'Reading the tables'}: the process crashed. "
                "Check the libraries that the model calls, and the free memory."
            ) from None
        if not isinstance(message, str):
            return message
        place, waited = message, 0.0


def _serve(
    work: Callable[[], Any], warnings: Warnings, parent: Connection, lifeline: Connection
) -> NoReturn:
    try:
        # Ctrl-C is for the parent, and the code's own children end with their group.
        os.setsid()
        if sys.platform == "linux":
            end_when_closed(lifeline.fileno())
        if "torch" in sys.modules or "sklearn" in sys.modules:
            _avoid_lost_threads()
        _parent.set(parent)
        try:
            outcome = pickle.dumps((work(), None, warnings))
        except Exception as error:
            outcome = pickle.dumps((None, _portable(error), warnings))
        _flush()
        parent.send_bytes(outcome)
    finally:
        os._exit(0)


def _avoid_lost_threads() -> None:
    """OpenMP would wait for ever for its parent's threads, which a fork lacks."""
    from threadpoolctl import threadpool_limits  # type: ignore[import-untyped]

    threadpool_limits(1, "openmp")


def _portable(error: Exception) -> Exception:
    """The error, or its text where it would not survive pickling."""
    if not isinstance(error, PlanloopError):
        error.add_note(f"In the child process:\n{traceback.format_exc()}")
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return PlanloopError(failure_text(error))
    return error


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
