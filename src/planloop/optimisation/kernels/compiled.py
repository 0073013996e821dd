"""Typed numba decorators whose compiled code is kept on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

from planloop.optimisation.kernels.compat import NO_REFERENCE_COUNTS, NO_WRAPPERS, use_quick_cache

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

_KERNEL = {"error_model": "numpy", **NO_REFERENCE_COUNTS}


def compiled(function: FunctionT) -> FunctionT:
    """Compile a function on its first call, or load it from the cache."""
    return _jit(function)


def kernel(function: FunctionT) -> FunctionT:
    """Compile an inner loop that allocates nothing.

    Counting references to the arrays that such functions hand each other would cost more than their
    work, so they are inlined and run without numba's memory management.
    """
    return _jit(function, forceinline=True, **_KERNEL)


def inlined(function: FunctionT) -> FunctionT:
    """Compile a `kernel` that only compiled code may call.

    With large tuples of arrays, the wrapper for Python is most of what there is to compile.
    """
    return _jit(function, forceinline=True, **_KERNEL, **NO_WRAPPERS)


def subroutine(function: FunctionT) -> FunctionT:
    """Compile like `inlined`, a function that is too large to be repeated at each call."""
    return _jit(function, **_KERNEL, **NO_WRAPPERS)


def without_gil(function: FunctionT) -> FunctionT:
    """Compile a `kernel` for Python to call, which releases the GIL while it runs."""
    return _jit(function, nogil=True, no_cfunc_wrapper=True, **_KERNEL)


def _jit(function: FunctionT, **options: Any) -> FunctionT:
    # numba notices edits only in a function's own file. It names the cache after the function,
    # so a digest of the callees' files in that name keeps stale code from being loaded.
    callees = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    sources = {
        (callee.__code__.co_filename, callee.__qualname__.rpartition("_")[2])
        for callee in callees
        if callee.__module__ != function.__module__
    }
    # With its own file in the name too, numba never reads an index that names renamed classes.
    digest = zlib.crc32(Path(function.__code__.co_filename).read_bytes())
    for path, its_digest in sorted(sources):
        digest = zlib.crc32(Path(path).read_bytes() + its_digest.encode(), digest)
    function.__qualname__ += f"_{digest:x}"
    dispatcher = numba.njit(cache=True, **options)(function)
    if is_jitted(dispatcher):
        use_quick_cache(dispatcher)
    return cast(FunctionT, dispatcher)


@kernel
def signed(index: int) -> int:
    """An unsigned index as a signed one. numba's `int` would leave it unsigned."""
    return index + 0
