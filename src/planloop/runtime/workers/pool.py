"""Worker processes, each replaced when it crashes or hangs."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import TypeVar

import cloudpickle
import joblib  # type: ignore[import-untyped]

from planloop.core.errors import PlanloopError
from planloop.runtime.workers.worker import STARTED, receive, send, unpack

ResultT = TypeVar("ResultT")

# Each worker has one core, and a library's extra threads would slow another arm's timed solve.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_START = (
    "import json, sys; sys.path[:], lifeline = json.loads(sys.argv[1]); "
    "from planloop.runtime.workers.worker import serve; "
    "import planloop.pipeline.evaluate.evaluation; serve(lifeline)"
)


class WorkerError(PlanloopError):
    """A piece of work crashed its process, or hung."""


class _CrashError(WorkerError):
    pass


class WorkerPool:
    """A fixed number of worker processes. Threads call `run`, and wait there for a free one."""

    def __init__(self, size: int | None = None) -> None:
        self.size = size or cores()
        self._free = threading.Semaphore(self.size)
        self._lock = threading.Lock()
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._closed = False

    def start(self) -> None:
        """Start the workers now, so that they import while the caller does something else."""
        self._idle += [self._take() for _ in range(self.size)]

    def run(self, call: bytes, seconds: float | None) -> bytes:
        """A worker's reply to a pickled call. A crash gets a second try, and a hang does not."""
        with self._free:
            with suppress(_CrashError):
                return self._try(call, seconds)
            return self._try(call, seconds)

    def close(self) -> None:
        """End all work at once, and take no more."""
        with self._lock:
            self._closed = True
            for worker in list(self._all):
                worker.kill()
            while self._idle:
                self._idle.pop().close()

    def _try(self, call: bytes, seconds: float | None) -> bytes:
        worker = self._take()
        try:
            reply = worker.run(call, seconds)
        except BaseException:
            self._all.discard(worker)
            worker.close()
            if self._closed:
                raise PlanloopError("The work was stopped.") from None
            raise
        with self._lock:
            self._idle.append(worker)
        if self._closed:
            self.close()
        return reply

    def _take(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise PlanloopError("The work was stopped.")
            worker = self._idle.pop() if self._idle else _Worker()
            self._all.add(worker)
            return worker


class _Worker:
    def __init__(self) -> None:
        watched, self._lifeline = os.pipe()
        passed = [watched] if sys.platform == "linux" else []
        arguments = json.dumps([list(map(str, sys.path)), next(iter(passed), None)])
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            pass_fds=passed,
            # Ctrl-C is for the parent, and a solver's own children end with their group.
            start_new_session=True,
        )
        os.close(watched)

    def run(self, call: bytes, seconds: float | None) -> bytes:
        calls, replies, hung = self._process.stdin, self._process.stdout, threading.Event()
        assert calls
        assert replies
        with suppress(BrokenPipeError):
            send(calls, call)
        if (reply := receive(replies)) == STARTED:
            limit = min(seconds or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX)
            alarm = threading.Timer(limit, self._give_up, [hung])
            alarm.daemon = True
            alarm.start()
            reply = receive(replies)
            alarm.cancel()
        if hung.is_set():
            raise WorkerError(f"It hung, and was ended after {seconds:g} s.")
        if reply is None:
            raise _CrashError(f"It crashed twice, with {_ending(self._process.wait())}.")
        return reply

    def kill(self) -> None:
        if self._process.returncode is None and hasattr(os, "killpg"):
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(BrokenPipeError), self._process:
            os.close(self._lifeline)

    def _give_up(self, hung: threading.Event) -> None:
        hung.set()
        self.kill()


def cores() -> int:
    """The number of cores that this process may use, by its affinity and its container's quota."""
    return int(joblib.cpu_count())


def _ending(code: int) -> str:
    return f"exit code {code}" if code >= 0 else f"signal {-code} ({signal.strsignal(-code)})"


POOL: ContextVar[WorkerPool | None] = ContextVar("pool", default=None)
"""The workers of the running flow."""
_OWN_POOL = WorkerPool()
"""For a Dask worker, and for a flow that planloop did not start."""


def in_worker(work: Callable[[], ResultT], seconds: float | None) -> ResultT:
    """The result of `work`, done in a worker process that is killed after `seconds`."""
    result: ResultT = unpack((POOL.get() or _OWN_POOL).run(cloudpickle.dumps(work), seconds))
    return result
