"""Run a flow's tasks in worker processes, with a quiet console."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import ModuleType
from typing import Any, ParamSpec, Self, TypeVar

from prefect import Flow
from prefect.context import FlowRunContext, SettingsContext, get_settings_context
from prefect.logging.handlers import PrefectConsoleHandler
from prefect.task_runners import ProcessPoolTaskRunner

from planloop.core.environment import environment
from planloop.flows.interruption import interruptible, leave_it_to_the_parent
from planloop.workspace.layout import Workspace

P = ParamSpec("P")
ResultT = TypeVar("ResultT")

# Each worker has one core, and a library's extra threads would slow another arm's timed solve.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def worker_conditions() -> Iterator[None]:
    with _quiet_console(), environment(**_ONE_THREAD), _without_main(), interruptible():
        yield


def on_workers(
    flow: Flow[P, ResultT], workspace: Workspace, workers: int | None
) -> Callable[P, ResultT]:
    """Call this inside `flow_session`."""
    relay = partial(_relay_with, get_settings_context().model_copy())
    runner = _Workers(workers or _cores(), [relay], initializer=_prepare_worker)
    return flow.with_options(task_runner=runner)


class _Workers(ProcessPoolTaskRunner):
    def __enter__(self) -> Self:
        """Start the workers now, so that they import while the flow validates."""
        super().__enter__()
        assert self._executor
        for _ in range(self._max_workers):
            self._executor.submit(_nothing)
        return self

    def submit(self, *args: Any, **kwargs: Any) -> Any:
        """Prefect sends the flow along with each task, and a worker needs only its name.

        The real one would make it import MLflow, and open a pool of its own for every task.
        """
        context = FlowRunContext.get()
        assert context
        assert context.flow
        with context.model_copy(update={"flow": _stand_in(context.flow.name)}):
            return super().submit(*args, **kwargs)


@cache
def _stand_in(name: str) -> Flow[[], None]:
    return Flow(_nothing, name=name)


def _nothing() -> None:
    pass


def _relay_with(settings: SettingsContext) -> Callable[..., tuple[str, Any]]:
    """Runs in the thread that relays the workers' events, and lends it the flow's settings.

    Without them that thread starts a second server, and the task runs end up there.
    """
    settings.model_copy().__enter__()
    return lambda kind, payload: (kind, payload)


def _prepare_worker() -> None:
    leave_it_to_the_parent()
    # A full collection among the libraries' objects would stall a timed solve.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    _silence_console()


def _cores() -> int:
    """Those that this process may use, which in a container can be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _drop(_: logging.LogRecord) -> bool:
    return False


def _console_handlers() -> set[logging.Handler]:
    names = ("", "prefect", "prefect.flow_runs", "prefect.task_runs")
    handlers = (handler for name in names for handler in logging.getLogger(name).handlers)
    return {handler for handler in handlers if isinstance(handler, PrefectConsoleHandler)}


def _silence_console() -> None:
    """Prefect prints a line per task and a traceback per bad input. Its UI still gets both."""
    for handler in _console_handlers():
        handler.addFilter(_drop)


@contextmanager
def _quiet_console() -> Iterator[None]:
    _silence_console()
    try:
        yield
    finally:
        for handler in _console_handlers():
            handler.removeFilter(_drop)


@contextmanager
def _without_main() -> Iterator[None]:
    """A spawned worker runs the main script again. Ours need nothing from it, so hide it."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
