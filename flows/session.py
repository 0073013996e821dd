"""Connect one command's flows to a server: the workspace's own, unless the user names another.

Prefect is imported late, while that server starts on another core.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from urllib.request import ProxyHandler, build_opener

from planloop.core.console import say
from planloop.core.environment import environment
from planloop.core.errors import InputError, PlanloopError
from planloop.flows.server import server_process
from planloop.workspace.layout import Workspace

_START_SECONDS = 180


@contextmanager
def flow_session(workspace: Workspace) -> Iterator[None]:
    """A profile's server is not used, since that may be a cloud that the user did not mean."""
    with ExitStack() as stack:
        if _inside_a_flow():
            pass
        elif address := os.environ.get("PREFECT_API_URL"):
            _use_named(address, stack)
        else:
            _use_embedded(workspace, stack)

        from planloop.flows.workers import worker_conditions

        stack.enter_context(worker_conditions())
        yield


def _inside_a_flow() -> bool:
    context = sys.modules.get("prefect.context")
    return context is not None and context.FlowRunContext.get() is not None


def _use_named(address: str, stack: ExitStack) -> None:
    from prefect import get_client, settings

    stack.enter_context(settings.temporary_settings({settings.PREFECT_API_URL: address}))
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"PREFECT_API_URL: no Prefect server answers at {address} ({error}). "
                "Start it, or unset the variable to use the workspace's own."
            )


def _use_embedded(workspace: Workspace, stack: ExitStack) -> None:
    say("Starting Prefect and MLflow")
    home = workspace.prefect_home
    # Two servers would race in the migrations of a new database.
    with workspace.lock("prefect"):
        address = stack.enter_context(server_process(home))

        from prefect import settings
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        from planloop.workspace.client import open_client

        open_client(workspace)
        try:
            build_opener(ProxyHandler({})).open(f"{address}/health", timeout=_START_SECONDS).close()
        except OSError as error:
            raise PlanloopError(
                f"Prefect's server did not start ({error}); see {home / 'server.log'}. Delete "
                f"{home}, which holds only the log of flow runs, and try again."
            ) from error
    direct = ",".join(filter(None, ["127.0.0.1", os.getenv("no_proxy") or os.getenv("NO_PROXY")]))
    stack.enter_context(environment(PREFECT_HOME=str(home), no_proxy=direct, NO_PROXY=direct))
    stack.enter_context(
        settings.temporary_settings(
            {settings.PREFECT_HOME: home, settings.PREFECT_API_URL: address}
        )
    )
    # Task runs and logs are sent in the background, and must arrive before the server stops.
    stack.callback(APILogWorker.drain_all)
    stack.callback(EventsWorker.drain_all)
