"""Run a flow's tasks in worker processes, here or on a cluster."""

from collections.abc import Callable
from typing import Any, ParamSpec, Self, TypeVar

from prefect import Flow
from prefect.task_runners import ThreadPoolTaskRunner

from planloop.runtime.workers.pool import POOL, WorkerPool, cores
from planloop.workspace.failures import missing_extra
from planloop.workspace.layout import Workspace

P = ParamSpec("P")
ResultT = TypeVar("ResultT")


def on_workers(
    flow: Flow[P, ResultT], workspace: Workspace, workers: int | None
) -> Callable[P, ResultT]:
    """The flow with a task runner for local workers or the cluster. Call it in `flow_session`."""
    address = workspace.address("cluster.address")
    if address is None:
        return flow.with_options(task_runner=_Workers(workers or cores()))
    try:
        from planloop.runtime.workers.cluster import Cluster, require_ready
    except ModuleNotFoundError:
        raise missing_extra("cluster") from None
    require_ready(address, workspace.place("cluster.address"))
    return flow.with_options(task_runner=Cluster(address=address))


class _Workers(ThreadPoolTaskRunner[Any]):
    """A thread does Prefect's part of each task, and waits while a process does the work."""

    def __init__(self, max_workers: int) -> None:
        super().__init__(max_workers)
        self._size = max_workers

    def __enter__(self) -> Self:
        super().__enter__()
        self._pool = WorkerPool(self._size)
        self._pool.start()
        self._token = POOL.set(self._pool)
        return self

    def __exit__(self, *error: Any) -> None:
        self._pool.close()
        POOL.reset(self._token)
        super().__exit__(*error)
