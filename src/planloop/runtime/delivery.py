"""Task runs and logs are sent to Prefect's server in the background, and must arrive in time."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from httpx import Client, HTTPError
from prefect.client.orchestration import SyncPrefectClient
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

_SENDERS: tuple[Any, ...] = (EventsWorker, APILogWorker)


@contextmanager
def reports_delivered(client: SyncPrefectClient) -> Iterator[None]:
    # A sender keeps the server that it started with.
    _drain()
    # It would print every report that it cannot deliver.
    complaints = logging.getLogger("prefect._internal.concurrency")
    was_disabled, complaints.disabled = complaints.disabled, True
    try:
        yield
    finally:
        if not _answers(client):
            _discard()
        _drain()
        complaints.disabled = was_disabled


def _answers(client: SyncPrefectClient) -> bool:
    """With one try, where the client's own check would take a minute to give up."""
    try:
        Client.send(client._client, client._client.build_request("GET", "/health"))
    except HTTPError:
        return False
    return True


def _drain() -> None:
    for sender in _SENDERS:
        sender.drain_all()


def _discard() -> None:
    """Prefect tries each report for seconds, and lets no process end before the last."""
    for sender in _SENDERS:
        for worker in list(sender._instances.values()):
            with worker._queue.mutex:
                worker._queue.queue.clear()
