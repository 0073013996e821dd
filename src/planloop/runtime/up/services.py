"""Start both servers and the schedules, watch them, and stop them."""

import threading
from contextlib import ExitStack, suppress
from types import TracebackType
from typing import TYPE_CHECKING, Self, TypedDict

from planloop.core.console import WAKING_SECONDS, say
from planloop.core.secrecy.text import scrub
from planloop.runtime.app_process import Endpoint, Server, http_address
from planloop.runtime.connection import Connection, configured_server
from planloop.runtime.server import await_ready, full_server
from planloop.runtime.tracking_server import tracking_server
from planloop.workspace.access import login, name_for_others, split_login
from planloop.workspace.layout import Workspace
from planloop.workspace.presence import claim_up

if TYPE_CHECKING:
    from planloop.runtime.up.dispatcher import Dispatcher

_STEP_SECONDS = 3


class UpResult(TypedDict):
    """What `planloop up --json` prints."""

    workspace: str
    prefect: str
    mlflow: str
    next_runs: dict[str, str | None]


class Services:
    """What `planloop.up` has started. It runs until `stop`, or the end of a `with` block."""

    info: UpResult
    """What `--json` prints."""

    def __init__(self, workspace: Workspace, prefect: Endpoint, mlflow: Endpoint) -> None:
        self._servers: list[Server] = []
        self._asked, self._ended = threading.Event(), threading.Event()
        self._error: Exception | None = None
        with ExitStack() as stack:
            dispatcher = self._start(workspace, prefect, mlflow, stack)
            threading.Thread(
                target=self._watch, args=[dispatcher, stack.pop_all()], daemon=True
            ).start()

    def wait(self, seconds: float | None = None) -> None:
        """Block until the services stop or `seconds` have passed. Raises if a server has died."""
        while seconds is None and not self._ended.wait(WAKING_SECONDS):
            pass
        if self._ended.wait(seconds) and self._error:
            raise self._error

    def stop(self) -> None:
        """Interrupt a retraining that it has started, and end the servers."""
        self._asked.set()
        self._ended.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        self.stop()

    def _start(
        self, workspace: Workspace, prefect: Endpoint, mlflow: Endpoint, stack: ExitStack
    ) -> "Dispatcher":
        announce = stack.enter_context(claim_up(workspace))
        connection = configured_server(workspace)
        own_prefect = own_mlflow = None
        with workspace.lock("prefect"):
            if connection is None:
                own_prefect = stack.enter_context(full_server(workspace, prefect))
                api = http_address(name_for_others(prefect.host), own_prefect.port)
                connection = Connection(f"{api}/api", login())
            if not workspace.tracking_uri.startswith(("http://", "https://")):
                own_mlflow = stack.enter_context(tracking_server(workspace, mlflow))
            self._servers = [server for server in (own_prefect, own_mlflow) if server]
            for server in self._servers:
                stack.callback(server.ask_to_stop)  # So that they stop side by side.
            say("Starting Prefect and MLflow")

            from planloop.runtime.abandoned import close_abandoned
            from planloop.runtime.up.dispatcher import Dispatcher
            from planloop.runtime.up.links import redirect_links
            from planloop.workspace.tracking.client import open_client

            if own_mlflow:
                # This comes before its first request, which is when the server opens the database.
                open_client(workspace)
                own_mlflow.await_health("/health", "Mend that, and try again.")
            if own_prefect:
                await_ready(workspace, own_prefect)

        client = stack.enter_context(connection.client())
        connection.require_answer(client)
        close_abandoned(client)
        dispatcher = Dispatcher(workspace, connection, client)
        dispatcher.deployments.refresh()

        # A shared database may hold other workspaces' links.
        if own_prefect and own_mlflow and not workspace.address("prefect.database"):
            redirect_links(client, own_mlflow.address)

        upcoming = dispatcher.deployments.next_runs()
        self.info = UpResult(
            workspace=str(workspace.root),
            prefect=own_prefect.address if own_prefect else connection.ui,
            mlflow=own_mlflow.address if own_mlflow else split_login(workspace.tracking_uri)[0],
            next_runs={name: time.isoformat() if time else None for name, time in upcoming.items()},
        )
        announce({**self.info, "api": connection.api})
        return dispatcher

    def _watch(self, dispatcher: "Dispatcher", stack: ExitStack) -> None:
        try:
            with stack:
                try:
                    self._dispatch(dispatcher)
                finally:
                    dispatcher.interrupt()
                # If the server has gone, the next start closes the run.
                with suppress(Exception):
                    dispatcher.close()
        except Exception as error:
            self._error = error
        finally:
            self._ended.set()

    def _dispatch(self, dispatcher: "Dispatcher") -> None:
        """A database or another machine's server that is away for a while ends nothing."""
        trouble = None
        while not self._asked.is_set():
            self._require_servers()
            try:
                dispatcher.step()
                trouble = None
            except Exception as error:
                self._require_servers()
                if type(error) is not trouble:
                    cause = scrub(str(error)).partition("\n")[0] or type(error).__name__
                    say(f"The schedules are held up, and will be tried again: {cause}")
                trouble = type(error)
            self._asked.wait(_STEP_SECONDS)

    def _require_servers(self) -> None:
        for server in self._servers:
            server.require_alive()
