"""Every use of Prefect's private parts. `tests/services/test_compat.py` fails when they change."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from httpx import Client, HTTPError
from prefect import Flow, Task
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext, SyncClientContext, TaskRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

SENDERS: tuple[Any, ...] = (EventsWorker, APILogWorker)
"""The background services that send task runs and logs to the server."""
SENDERS_LOGGER = "prefect._internal.concurrency"


@contextmanager
def reports_delivered(client: SyncPrefectClient) -> Iterator[None]:
    """Wait at the end until task runs and logs have reached the server, unless it is gone."""
    # A sender keeps the server that it started with.
    _drain()
    # A sender would print every report that it cannot deliver.
    complaints = logging.getLogger(SENDERS_LOGGER)
    was_disabled, complaints.disabled = complaints.disabled, True
    try:
        yield
    finally:
        if not answers(client):
            discard_reports()
        _drain()
        complaints.disabled = was_disabled


def answers(client: SyncPrefectClient) -> bool:
    """Whether the server answers one request. The client's own check retries for a minute."""
    try:
        Client.send(client._client, client._client.build_request("GET", "/health"))
    except HTTPError:
        return False
    return True


def discard_reports() -> None:
    """Drop the unsent reports. Prefect would try each for seconds before the process may end."""
    for sender in SENDERS:
        for worker in list(sender._instances.values()):
            with worker._queue.mutex:
                worker._queue.queue.clear()


def _drain() -> None:
    for sender in SENDERS:
        sender.drain_all()


def using_client(client: SyncPrefectClient) -> SyncClientContext:
    """The context in which Prefect runs flows with this client, and makes none of its own."""
    return SyncClientContext.model_construct(client=client)


@contextmanager
def names_only() -> Iterator[None]:
    """Stand in for the running flow and task with empty ones of the same names.

    Prefect sends both to a cluster along with each submitted task. The real ones would bring
    the whole history with them, and make each worker import MLflow.
    """
    with ExitStack() as stack:
        if (flow := FlowRunContext.get()) and flow.flow:
            stack.enter_context(flow.model_copy(update={"flow": _empty(Flow, flow.flow.name)}))
        if task := TaskRunContext.get():
            changes = {"task": _empty(Task, task.task.name), "parameters": {}}
            stack.enter_context(task.model_copy(update=changes))
        yield


@cache
def _empty(kind: Any, name: str) -> Any:
    return kind(_nothing, name=name)


def _nothing() -> None:
    pass
