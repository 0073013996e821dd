"""Every use of numba's private parts. `tests/solvers/test_compat.py` fails when they change."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys
from numba.extending import intrinsic

from planloop.core.console import say

NO_REFERENCE_COUNTS = {"_nrt": False}
"""Options of `njit` that switch its memory management off, so the function cannot allocate."""
NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Options of `njit` for a function that only compiled code calls. Python would crash in it."""


def use_quick_cache(dispatcher: Any) -> None:
    """Make a jitted function load its cached code without starting the compiler."""
    dispatcher._cache = _QuickCache(dispatcher.py_func)  # type: ignore[no-untyped-call]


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
    """Say so once in each process, which would otherwise seem to hang."""
    say("Compiling the solver's kernels. This happens once, and can take a minute or two.")


def address_of(function: Any, *examples: Any) -> int:
    """The address, in this process, of a function compiled for the examples' types.

    The function must return an integer, and `call_at` calls it. numba copies a callee into every
    function above it and optimises it again each time, which a call by address avoids. For the
    packing checker that saves seconds at each level of a routing search.
    """
    kinds = tuple(map(numba.typeof, examples))
    function.compile(kinds)
    result = function.overloads[kinds]
    assert result.signature.return_type == numba.int64
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def entry_of(function: Any, *examples: Any) -> Callable[..., int]:
    """The function compiled for the examples' types, as a callable that skips type dispatch."""
    entry: Callable[..., int] = function.compile(tuple(map(numba.typeof, examples)))
    return entry


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call the function at an address. Nothing checks the types in the tuple of arguments."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        pointer = convention.get_function_type(numba.int64, kinds).as_pointer()
        callee = builder.inttoptr(values[0], pointer)
        unpacked = [builder.extract_value(values[1], at) for at in range(len(kinds))]
        return convention.call_function(builder, callee, numba.int64, kinds, unpacked)[1]

    return numba.int64(address, arguments), generate


call_at: Any = intrinsic(_call_at)
