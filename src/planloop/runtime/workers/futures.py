"""Wait for the results of tasks that were submitted to the workers."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from prefect.futures import PrefectFuture

from planloop.core.console import WAKING_SECONDS
from planloop.runtime.workers.pool import WorkerError
from planloop.workspace.failures import StoreError

KeyT = TypeVar("KeyT")
ResultT = TypeVar("ResultT")

# Enough to keep any machine's workers busy, without pickling a long history all at once.
_MAX_IN_FLIGHT = 128


def result_of(future: PrefectFuture[ResultT]) -> ResultT:
    """The task's result. Raises `WorkerError` where the task hung or crashed its worker."""
    local = getattr(future, "wrapped_future", None)
    # An unlimited wait would not notice Ctrl-C.
    while isinstance(local, Future) and not local.done():
        wait([local], WAKING_SECONDS)
    try:
        return future.result()
    except Exception as error:
        # By name, since Dask is an extra. It gives up on a task under which workers die.
        if type(error).__name__ == "KilledWorker":
            raise WorkerError("It crashed several workers of the cluster.") from None
        if type(error).__module__.startswith("distributed."):
            raise StoreError(
                f"The cluster failed ({type(error).__name__}). Check that its scheduler is "
                "running, and retrain: the labels made so far are kept."
            ) from None
        if "deserialization of the task graph" in str(error):
            raise StoreError(
                "The cluster's scheduler cannot read the tasks. Install the same planloop and "
                "the same plug-ins there as on the workers."
            ) from None
        raise


def required_result(future: PrefectFuture[ResultT], name: str) -> ResultT:
    """The result of a task that the flow cannot do without. A `WorkerError` names the task."""
    try:
        return result_of(future)
    except WorkerError as error:
        raise WorkerError(f"The task `{name}` failed. {error}") from None


def as_they_finish(
    submitted: Iterable[tuple[KeyT, PrefectFuture[ResultT]]], ahead: int | None = None
) -> Iterator[tuple[KeyT, PrefectFuture[ResultT]]]:
    """Each future as soon as it is done. A lazy `submitted` is drawn on only `ahead` of them."""
    finished: SimpleQueue[tuple[KeyT, PrefectFuture[ResultT]]] = SimpleQueue()
    waiting = 0

    def take() -> tuple[KeyT, PrefectFuture[ResultT]]:
        while True:
            with suppress(Empty):
                return finished.get(timeout=WAKING_SECONDS)

    def watch(key: KeyT, future: PrefectFuture[ResultT]) -> None:
        future.add_done_callback(lambda _: finished.put((key, future)))

    for key, future in submitted:
        watch(key, future)
        waiting += 1
        while waiting >= (ahead or _MAX_IN_FLIGHT) or not finished.empty():
            waiting -= 1
            yield take()
    for _ in range(waiting):
        yield take()
