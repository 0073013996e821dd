"""Run a library function as a Prefect task, without Prefect reading its arguments."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Generic, ParamSpec, TypeVar

import cloudpickle
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

from planloop.core.console import WAKING_SECONDS
from planloop.runtime.workers.pool import POOL, WorkerError, WorkerPool
from planloop.runtime.workers.worker import raise_if_failed, value_of
from planloop.tasks.graph import note_finished, upstream_of
from planloop.workspace.failures import StoreError

P = ParamSpec("P")
KeyT = TypeVar("KeyT")
ResultT = TypeVar("ResultT")

# Enough to keep any machine's workers busy, without pickling a long history all at once.
_MAX_IN_FLIGHT = 128

_OWN_POOL = WorkerPool()
"""For a Dask worker, and for a flow that is called directly."""


@dataclass(frozen=True)
class Pending(Generic[ResultT]):
    future: PrefectFuture[bytes]
    name: str
    instead: Callable[[str], ResultT] | None

    def result(self) -> ResultT:
        local = getattr(self.future, "wrapped_future", None)
        while isinstance(local, Future) and not local.done():
            wait([local], WAKING_SECONDS)
        try:
            result: ResultT = value_of(self.future.result())
        except Exception as error:
            # By name, since Dask is an extra. It gives up on a task under which workers die.
            if type(error).__name__ == "KilledWorker":
                return self._lost("It crashed several workers of the cluster.")
            if isinstance(error, WorkerError):
                return self._lost(str(error))
            if type(error).__module__.startswith("distributed."):
                raise StoreError(
                    f"The cluster failed during {self.name} ({type(error).__name__}). Check that "
                    "its scheduler is running, and retrain: the labels made so far are kept."
                ) from None
            raise
        note_finished(self.future.task_run_id)
        return result

    def _lost(self, cause: str) -> ResultT:
        if self.instead is None:
            raise WorkerError(f"The task `{self.name}` failed. {cause}") from None
        return self.instead(cause)


class Step(Generic[P, ResultT]):
    """Prefect walks through every list and dataclass in a task's inputs, looking for futures.

    For a history that takes seconds, so the arguments travel inside a `partial`, which it skips.
    On a worker, `limit` gives the seconds after which a call counts as hung, and `instead` makes
    a result from the reason where it hangs or crashes.
    """

    def __init__(
        self,
        function: Callable[P, ResultT],
        name: str | None = None,
        limit: Callable[..., float] | None = None,
        instead: Callable[[str], ResultT] | None = None,
    ) -> None:
        self._function, self._limit, self._instead = function, limit, instead
        self._name = name or function.__name__
        self._task = task(name=self._name, cache_policy=NO_CACHE, persist_result=False)(_call)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> ResultT:
        """Run in the flow's own process."""
        named: Any = self._task.with_options(task_run_name=self._name)
        work = partial(self._function, *args, **kwargs)
        state = named(work, wait_for=upstream_of(self._name), return_state=True)
        result: ResultT = state.result()
        note_finished(state.state_details.task_run_id)
        return result

    def submit(self, subject: object, *args: P.args, **kwargs: P.kwargs) -> Pending[ResultT]:
        """Run on a worker. `subject` completes the task run's name."""
        name = f"{self._name} {subject}"
        # Prefect would fill in braces, which a user's text may hold.
        named: Any = self._task.with_options(
            task_run_name=name.replace("{", "{{").replace("}", "}}")
        )
        call = cloudpickle.dumps(partial(self._function, *args, **kwargs))
        work = partial(_on_a_worker, call, self._limit(*args, **kwargs) if self._limit else None)
        return Pending(named.submit(work, wait_for=upstream_of(self._name)), name, self._instead)


def results_of(submitted: Iterable[Pending[ResultT]]) -> Iterator[ResultT]:
    """Results in order, drawing on a lazy `submitted` only a little ahead of them."""
    waiting: deque[Pending[ResultT]] = deque()
    for pending in submitted:
        waiting.append(pending)
        if len(waiting) >= _MAX_IN_FLIGHT:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def as_they_finish(
    submitted: Iterable[tuple[KeyT, Pending[ResultT]]],
) -> Iterator[tuple[KeyT, ResultT]]:
    """Each result as soon as it is there, so that a slow task holds back no other."""
    finished: SimpleQueue[tuple[KeyT, Pending[ResultT]]] = SimpleQueue()
    waiting = 0

    def put(item: tuple[KeyT, Pending[ResultT]], _: object) -> None:
        finished.put(item)

    def take() -> tuple[KeyT, ResultT]:
        while True:
            with suppress(Empty):
                key, pending = finished.get(timeout=WAKING_SECONDS)
                break
        return key, pending.result()

    for item in submitted:
        item[1].future.add_done_callback(partial(put, item))
        waiting += 1
        while waiting >= _MAX_IN_FLIGHT or not finished.empty():
            waiting -= 1
            yield take()
    for _ in range(waiting):
        yield take()


def _call(work: Callable[[], Any]) -> Any:
    return work()


def _on_a_worker(call: bytes, seconds: float | None) -> bytes:
    reply = (POOL.get() or _OWN_POOL).run(call, seconds)
    raise_if_failed(reply)
    return reply
