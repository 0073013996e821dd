"""Typed numba decorators whose compiled code is kept on disk."""

import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import is_jitted

from planloop.core.console import say

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

# `_QuickCache` relies on private parts of numba, so other versions keep the usual cache.
_KNOWN_NUMBA = "0.68."
_INTERNAL = {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
}


def compiled(function: FunctionT) -> FunctionT:
    """Compile a function on its first call, or load it from the cache."""
    return _jit(function)


def kernel(function: FunctionT) -> FunctionT:
    """Like `compiled`, for inner loops that allocate nothing.

    Counting references to the arrays that such functions hand each other would cost more than
    their work, so they are inlined and run without numba's memory management.
    """
    return _jit(function, _nrt=False, forceinline=True, error_model="numpy")


def inlined(function: FunctionT) -> FunctionT:
    """A `kernel` that only compiled code may call.

    With large tuples of arrays, the wrapper for Python is most of what there is to compile.
    """
    return _jit(function, forceinline=True, **_INTERNAL)


def subroutine(function: FunctionT) -> FunctionT:
    """Like `inlined`, for a function that is too large to be repeated at each call."""
    return _jit(function, **_INTERNAL)


def unlocked(function: FunctionT) -> FunctionT:
    """A `kernel` for Python to call, which lets other threads run meanwhile."""
    return _jit(function, _nrt=False, nogil=True, no_cfunc_wrapper=True, error_model="numpy")


def _jit(function: FunctionT, **options: Any) -> FunctionT:
    # numba notices edits only in a function's own file. It names the cache after the function,
    # so a digest of the callees' files in that name keeps stale code from being loaded.
    callees = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    sources = {
        (callee.__code__.co_filename, callee.__qualname__.rpartition("_")[2])
        for callee in callees
        if callee.__module__ != function.__module__
    }
    digest = 0
    for path, its_digest in sorted(sources):
        digest = zlib.crc32(Path(path).read_bytes() + its_digest.encode(), digest)
    function.__qualname__ += f"_{digest:x}"
    dispatcher: Any = numba.njit(cache=True, **options)(function)
    if numba.__version__.startswith(_KNOWN_NUMBA) and is_jitted(dispatcher):
        dispatcher._cache = _QuickCache(function)  # type: ignore[attr-defined, no-untyped-call]
    return cast(FunctionT, dispatcher)


class _QuickCache(FunctionCache):
    """numba readies its whole compiler before it reads its cache, which takes half a second.

    Code that is only loaded needs just the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        private: Any = self
        with private._guard_against_spurious_io_errors():
            if (loaded := private._load_overload(sig, target_context)) is not None:
                return loaded
        _announce_compiling()
        return None


@cache
def _announce_compiling() -> None:
    """Once for each process, which would otherwise seem to hang."""
    say("Compiling the solver's kernels. This happens once, and can take a minute or two.")


@kernel
def signed(index: int) -> int:
    """Widen an unsigned index, which numba's `int` leaves as it is."""
    return index + 0
