"""What all tasks share: decorators, options, the wrappers of their inputs, and their log."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext
from prefect.runtime import task_run
from prefect.utilities import annotations

from planloop.core.secrecy.errors import scrubbing_errors
from planloop.core.secrecy.text import scrub
from planloop.workspace.failures import StoreError

P = ParamSpec("P")
ValueT = TypeVar("ValueT")


def task(**options: Any) -> Callable[[Callable[P, ValueT]], Task[P, ValueT]]:
    """Prefect's `task`, but errors lose their secrets before Prefect records them."""
    return lambda function: Task(scrubbing_errors(function), **options)


def flow(**options: Any) -> Callable[[Callable[P, ValueT]], Flow[P, ValueT]]:
    """Prefect's `flow`, but errors lose their secrets before Prefect records them."""
    return lambda function: Flow(scrubbing_errors(function), **options)


def _is_store_error(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), StoreError)


TASK: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
"""Prefect would otherwise hash every input and store every result. planloop has its own cache."""
STORE_TASK: dict[str, Any] = TASK | {
    "retries": 2,
    "retry_delay_seconds": [1, 3],
    "retry_condition_fn": _is_store_error,
}
"""For a task that talks to MLflow or a DVC remote. It must be safe to run twice."""


def opaque(value: ValueT) -> ValueT:
    """Mark a large task input, which Prefect would otherwise spend seconds searching for futures.

    This is Prefect's `opaque`, typed as the task receives it.
    """
    return cast(ValueT, annotations.opaque(value))


def quote(value: ValueT) -> ValueT:
    """Like `opaque`, but without an edge in the graph, for the many small tasks inside a step.

    Prefect's UI draws no edge at all once a graph has a few hundred.
    """
    return cast(ValueT, _Quote(value))


_PrefectQuote: Any = annotations.quote  # mypy cannot follow a subclass of it.


class _Quote(_PrefectQuote):  # type: ignore[misc]
    """A `quote` that reaches a cluster whole. Pickling puts the value of Prefect's in a tuple."""

    def __getnewargs__(self) -> tuple[Any]:
        return (self.unwrap(),)


def log(message: str) -> None:
    """Write a line to Prefect's log, after the running task's name, such as "label 2026-03-02"."""
    # Prefect keeps logs only for tasks that run in a flow.
    if FlowRunContext.get() and TaskRunContext.get():
        get_run_logger().info("%s: %s", task_run.name, scrub(message))
