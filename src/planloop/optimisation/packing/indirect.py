"""Call a compiled function by its address.

numba copies a callee into every function above it, and optimises it again each time. For the
checker that is seconds at each level of a routing search, even one that has no items.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic


def address_of(function: Any, *examples: Any) -> int:
    """Compile or load a function that returns an integer. The address holds in this process."""
    kinds = tuple(map(numba.typeof, examples))
    function.compile(kinds)
    result = function.overloads[kinds]
    assert result.signature.return_type == numba.int64
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def entry_of(function: Any, *examples: Any) -> Callable[..., int]:
    """The way in from Python for the examples' types, which are then not looked at again."""
    entry: Callable[..., int] = function.compile(tuple(map(numba.typeof, examples)))
    return entry


def _call_at(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Nothing checks that the tuple of arguments has the examples' types."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        pointer = convention.get_function_type(numba.int64, kinds).as_pointer()
        callee = builder.inttoptr(values[0], pointer)
        unpacked = [builder.extract_value(values[1], at) for at in range(len(kinds))]
        return convention.call_function(builder, callee, numba.int64, kinds, unpacked)[1]

    return numba.int64(address, arguments), generate


call_at: Any = intrinsic(_call_at)
