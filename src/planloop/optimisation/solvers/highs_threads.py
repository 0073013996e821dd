"""Keep our solves and the user's own from meeting in HiGHS's pool of threads.

The first solve of a thread fixes the pool's size, and HiGHS refuses a later one that asks for
another. So each of our solves starts without a pool, and leaves none.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_solving = ContextVar("is_solving", default=False)


@contextmanager
def own_threads(highs: Any, threads: int = 1) -> Iterator[None]:
    """Let this model be solved in the block, on this many threads."""
    highs.setOptionValue("threads", threads)
    if _is_solving.get():  # In a callback, the outer solve still needs its pool.
        yield
        return
    highs.resetGlobalScheduler(True)
    token = _is_solving.set(True)
    try:
        yield
    finally:
        _is_solving.reset(token)
        highs.resetGlobalScheduler(True)
