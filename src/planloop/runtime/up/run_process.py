"""One run of a deployment, in a process of its own that ends with `planloop up`.

So a crash ends only that run, its memory is given back, and it starts with the current code.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from uuid import UUID

from planloop.core.console import say
from planloop.core.errors import Cancelled, PlanloopError
from planloop.core.secrecy.text import scrub
from planloop.pipeline.weekly.ending import cancelling
from planloop.pipeline.weekly.time_limit import GRACE_SECONDS, run_limit
from planloop.runtime.connection import AUTH_STRING, Connection
from planloop.workspace.last_scheduled import last_scheduled
from planloop.workspace.layout import Workspace

# The time that an interrupted run has to record it.
_STOP_SECONDS = 10
_CANCEL = b"c"


class RunProcess:
    """The child process of one scheduled flow run."""

    def __init__(self, workspace: Workspace, name: str, run: UUID, connection: Connection) -> None:
        self.limit = run_limit(workspace, name)
        self._deadline = time.monotonic() + self.limit + GRACE_SECONDS
        self._workspace, self._note_before = workspace, last_scheduled(workspace, name)
        variables = os.environ | connection.no_proxy
        variables |= {
            "PREFECT_API_URL": connection.api,
            "PREFECT_HOME": str(workspace.prefect_home),
        }
        if connection.login:
            variables[AUTH_STRING] = connection.login
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(workspace.root), name, str(run)],
            env=variables,
            stdin=subprocess.PIPE,
            stdout=2,
            start_new_session=True,
        )
        self.name, self.pid = name, self._process.pid
        self._stopped = False

    @property
    def code(self) -> int | None:
        return self._process.poll()

    @property
    def is_stuck(self) -> bool:
        """Whether it has outlived its time limit, at which it should have stopped by itself."""
        return time.monotonic() > self._deadline

    @property
    def has_reported(self) -> bool:
        """Whether the run has recorded how it ended."""
        return last_scheduled(self._workspace, self.name) != self._note_before

    def stop(self, is_cancelled: bool = False) -> None:
        """Ask the process to end, and kill it and its workers after a few seconds."""
        if self._stopped:
            return
        assert self._process.stdin
        with suppress(BrokenPipeError), self._process.stdin as pipe:
            pipe.write(_CANCEL if is_cancelled else b"")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS)
        # Its workers are in its group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        self._stopped = True


def _end_with_parent() -> None:
    if os.read(0, 1) == _CANCEL:
        cancelling.set()
    os.kill(os.getpid(), signal.SIGUSR2 if cancelling.is_set() else signal.SIGINT)
    threading.Event().wait(_STOP_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _cancel(*_: object) -> None:
    raise Cancelled


def _run(folder: str, name: str, run: str) -> None:
    from prefect import State, get_client
    from prefect.flow_engine import run_flow

    from planloop.flows.weekly import weekly
    from planloop.runtime.session import flow_session

    with flow_session(Workspace.find(folder)):
        flow_run = get_client(sync_client=True).read_flow_run(UUID(run))
        state = run_flow(weekly, flow_run, {"folder": folder, "name": name}, return_type="state")
    assert isinstance(state, State)
    if state.name != "Rejected":
        state.result()  # Raises what the flow raised.
    say(f"{name}: {state.message}")


def _main(folder: str, name: str, run: str) -> int:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.default_int_handler)
    signal.signal(signal.SIGUSR2, _cancel)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        _run(folder, name, run)
    except KeyboardInterrupt:
        if not cancelling.is_set():
            say(f"{name}: interrupted")
        return 130
    except Exception as error:
        # Prefect's UI has the traceback.
        cause = str(error) if isinstance(error, PlanloopError) else repr(error)
        say(f"{name}: the run failed. {scrub(cause)}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
