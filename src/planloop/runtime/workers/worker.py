"""A process that does one piece of work at a time, so that a crash or a hang costs only that.

It reads pickled calls from its standard input, and writes their pickled outcomes to its output.
"""

import gc
import os
import pickle
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import cloudpickle

from planloop.core.processes.lifeline import end_when_closed

STARTED = b"started"
_DONE, _FAILED = b"+", b"-"
_HEADER = 8


def send(pipe: IO[bytes], message: bytes) -> None:
    """Write one message, after its length."""
    pipe.write(len(message).to_bytes(_HEADER))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """Read one message. None where the other side has ended."""
    size = int.from_bytes(pipe.read(_HEADER))
    message = pipe.read(size)
    return message if size and len(message) == size else None


def unpack(reply: bytes) -> Any:
    """The result in a worker's reply. Raises the error if the work failed."""
    value = pickle.loads(reply[1:])
    if reply.startswith(_FAILED):
        raise value
    return value


def serve(lifeline: int | None) -> None:
    """The worker's main loop. It ends when its input or the pipe `lifeline` is closed."""
    # A solver's prints must not get into the replies, nor its reads into the calls.
    calls, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if lifeline is not None:
        end_when_closed(lifeline)
    # A full collection among the libraries' objects would stall a timed solve.
    gc.set_threshold(200_000)
    while (call := receive(calls)) is not None:
        with _failure_as_reply(replies):
            work = pickle.loads(call)
            send(replies, STARTED)
            reply = _DONE + cloudpickle.dumps(work())
            sys.stdout.flush()
            send(replies, reply)
    os._exit(0)


@contextmanager
def _failure_as_reply(replies: IO[bytes]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        try:
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            reply = cloudpickle.dumps(error)
            pickle.loads(reply)
        except Exception:
            reply = pickle.dumps(RuntimeError(f"{type(error).__name__}: {error}"))
        send(replies, _FAILED + reply)
