"""The Prefect server of one command: the workspace's own, unless the user names another."""

import os
import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from typing import Any

from prefect import get_client, settings
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from planloop.core.environment import environment
from planloop.core.errors import InputError, PlanloopError
from planloop.workspace.layout import Workspace

_START_SECONDS = 180


@contextmanager
def prefect_server(workspace: Workspace) -> Iterator[None]:
    if FlowRunContext.get():
        yield
    elif address := os.environ.get("PREFECT_API_URL"):
        with settings.temporary_settings({settings.PREFECT_API_URL: address}):
            _require_answer(address)
            yield
    else:
        with _embedded(workspace):
            yield


@contextmanager
def _embedded(workspace: Workspace) -> Iterator[None]:
    """A profile's server is not used, since that may be a cloud that the user did not mean."""
    home = workspace.prefect_home
    home.mkdir(parents=True, exist_ok=True)
    database = f"sqlite+aiosqlite:///{(home / 'prefect.db').as_posix()}"
    own: dict[Any, Any] = {
        settings.PREFECT_HOME: home,
        settings.PREFECT_SERVER_DATABASE_CONNECTION_URL: database,
        settings.PREFECT_MEMO_STORE_PATH: home / "memo_store.toml",
        settings.PREFECT_SERVER_LOGGING_LEVEL: "CRITICAL",
    }
    direct = ",".join(filter(None, ["127.0.0.1", os.getenv("no_proxy") or os.getenv("NO_PROXY")]))
    with ExitStack() as stack:
        stack.enter_context(environment(PREFECT_HOME=str(home), no_proxy=direct, NO_PROXY=direct))
        stack.enter_context(settings.temporary_settings(own))
        address = _start(workspace, stack)
        stack.enter_context(settings.temporary_settings({settings.PREFECT_API_URL: address}))
        # Task runs and logs are sent in the background, and must arrive before the server stops.
        stack.callback(APILogWorker.drain_all)
        stack.callback(EventsWorker.drain_all)
        yield


def _start(workspace: Workspace, stack: ExitStack) -> str:
    from prefect.server.api.server import SubprocessASGIServer

    from planloop.workspace.client import open_client

    server = SubprocessASGIServer(_free_port())
    stack.callback(server.stop)
    # Two servers would race in the migrations of a new database.
    with workspace.lock("prefect"), ThreadPoolExecutor(1) as background:
        started = background.submit(copy_context().run, server.start, _START_SECONDS)
        # Opening MLflow also takes seconds, and another core is free.
        open_client(workspace)
        try:
            started.result()
        except RuntimeError as error:
            raise PlanloopError(
                f"Prefect's server did not start ({error}). Delete {workspace.prefect_home}, "
                "which holds only the log of flow runs, and try again."
            ) from error
    return server.api_url


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _require_answer(address: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"PREFECT_API_URL: no Prefect server answers at {address} ({error}). "
                "Start it, or unset the variable to use the workspace's own."
            )
