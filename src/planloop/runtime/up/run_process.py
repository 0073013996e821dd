"""One run of a deployment, in a process of its own that ends with `planloop up`.

So a crash ends only that run, its memory is given back, and it starts with the current code.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from uuid import UUID

from planloop.core.console import say
from planloop.core.errors import PlanloopError
from planloop.core.secrets import scrub
from planloop.runtime.connection import AUTH_STRING, Connection
from planloop.workspace.layout import Workspace

# The time that an interrupted run has to record it.
_GRACE_SECONDS = 10


class RunProcess:
    """The child process of one scheduled flow run."""

    def __init__(self, workspace: Workspace, name: str, run: UUID, connection: Connection) -> None:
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

    def stop(self) -> None:
        """Ask the process to end, and kill it and its workers after a few seconds."""
        if self._stopped:
            return
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_SECONDS)
        # Its workers are in its group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._process.wait()
        self._stopped = True


def _end_with_parent() -> None:
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGINT)
    threading.Event().wait(_GRACE_SECONDS)
    os.killpg(0, signal.SIGKILL)


def _run(folder: str, name: str, run: str) -> None:
    from prefect import State, get_client
    from prefect.flow_engine import run_flow

    from planloop.flows.weekly import weekly
    from planloop.runtime.session import flow_session

    with flow_session(Workspace.find(folder)):
        flow_run = get_client(sync_client=True).read_flow_run(UUID(run))
        state = run_flow(weekly, flow_run, {"folder": folder, "name": name}, return_type="state")
    assert isinstance(state, State)
    state.result()  # Raises what the flow raised.
    say(f"{name}: {state.message}")


def _main(folder: str, name: str, run: str) -> int:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, signal.default_int_handler)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        _run(folder, name, run)
    except KeyboardInterrupt:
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
