"""Run a library function as a Prefect task, without Prefect reading its arguments."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import PrefectFuture

P = ParamSpec("P")
ResultT = TypeVar("ResultT")

# Enough to keep any machine's workers busy, without pickling a long history all at once.
_MOST_IN_FLIGHT = 128


class Step(Generic[P, ResultT]):
    """Prefect walks through every list and dataclass in a task's inputs, looking for futures.

    For a history that takes seconds, so the arguments travel inside a `partial`, which it skips.
    """

    def __init__(self, function: Callable[P, ResultT], name: str | None = None) -> None:
        self._function = function
        self._name = name or function.__name__
        self._task = task(name=self._name, cache_policy=NO_CACHE, persist_result=False)(_call)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> ResultT:
        """Run in the flow's own process."""
        named = self._task.with_options(task_run_name=self._name)
        result: ResultT = named(partial(self._function, *args, **kwargs))
        return result

    def submit(self, subject: object, *args: P.args, **kwargs: P.kwargs) -> PrefectFuture[ResultT]:
        """Run on a worker. `subject` completes the task run's name."""
        named = self._task.with_options(task_run_name=f"{self._name} {subject}")
        return named.submit(partial(self._function, *args, **kwargs))


def results_of(futures: Iterable[PrefectFuture[ResultT]]) -> Iterator[ResultT]:
    """Results in order, drawing on a lazy `futures` only a little ahead of them."""
    waiting: deque[PrefectFuture[ResultT]] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) >= _MOST_IN_FLIGHT:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def _call(work: Callable[[], Any]) -> Any:
    return work()
