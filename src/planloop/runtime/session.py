"""Connect one command's flows to a server: one that runs already, or else one of its own.

Prefect is imported late, while that server starts on another core.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from planloop.core.console import say
from planloop.core.environment import environment
from planloop.runtime.connection import Connection, existing_server
from planloop.runtime.server import await_ready, command_server
from planloop.runtime.workers.windows import refuse_windows
from planloop.workspace.layout import Workspace


@contextmanager
def flow_session(
    workspace: Workspace, meanwhile: Callable[[], object] = lambda: None
) -> Iterator[None]:
    """Connect the flows in this block to a Prefect server, and start one if none runs.

    `meanwhile` is called while that one starts.
    """
    refuse_windows()
    with ExitStack() as stack:
        if not _inside_a_flow():
            server = existing_server(workspace) or _start(workspace, stack, meanwhile)
            _connect(workspace, server, stack)

        from planloop.runtime.logs import discreet_logs

        stack.enter_context(discreet_logs())
        stack.enter_context(_interruptible())
        yield


def _inside_a_flow() -> bool:
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def _start(workspace: Workspace, stack: ExitStack, meanwhile: Callable[[], object]) -> Connection:
    say("Starting Prefect and MLflow")
    with workspace.lock("prefect"):
        server = stack.enter_context(command_server(workspace))

        meanwhile()
        import planloop.runtime.abandoned  # noqa: F401  # Loads Prefect while the server starts.
        from planloop.workspace.tracking.client import open_client

        open_client(workspace)
        await_ready(workspace, server)
    return Connection(f"{server.address}/api")


def _connect(workspace: Workspace, connection: Connection, stack: ExitStack) -> None:
    from prefect import settings

    from planloop.runtime.abandoned import close_abandoned
    from planloop.runtime.compat import reports_delivered, using_client

    chosen: dict[Any, object] = {settings.PREFECT_API_URL: connection.api}
    if connection.login:
        chosen[settings.PREFECT_API_AUTH_STRING] = connection.login
    if not connection.named_by:
        home = chosen[settings.PREFECT_HOME] = workspace.prefect_home
        stack.enter_context(environment(PREFECT_HOME=str(home), **connection.no_proxy))
    stack.enter_context(settings.temporary_settings(chosen))

    client = stack.enter_context(connection.client())
    connection.require_answer(client)
    stack.enter_context(connection.telling_loss())
    close_abandoned(client)
    stack.enter_context(using_client(client))
    stack.enter_context(reports_delivered(client))


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make sure that Ctrl-C ends the block with `KeyboardInterrupt`, which Prefect may replace."""
    untouched = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not untouched or threading.current_thread() is not threading.main_thread():
        yield
        return
    interrupted = threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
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
