"""Processor instructions that numba does not reach, or not reliably, by itself."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

Lanes: TypeAlias = NDArray[np.int32]

LANES = 16
"""So many sets are priced side by side, in the time of one."""
WORD = 63
"""The bits used of a 64-bit word, which leaves out its sign."""
_CACHE_LINE = 64


def new_lanes(rows: int) -> Lanes:
    """Zeros, with each row on a cache line of its own."""
    spare = np.zeros((rows + 1) * LANES, np.int32)
    first = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
    return spare[first : first + rows * LANES]


def _relax(_: Any, values: Any, target: Any, source: Any, costs: Any, cost: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.IntType(32), LANES)

        def row(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(
                context, builder, arguments[array]
            ).data
            return builder.bitcast(builder.gep(data, [arguments[index]]), vector.as_pointer())

        old, before, step = (builder.load(row(*at), align=4) for at in ((0, 1), (0, 2), (3, 4)))
        new = builder.add(before, step)
        builder.store(builder.select(builder.icmp_signed("<", new, old), new, old), row(0, 1), 4)

    return types.void(values, types.int64, types.int64, costs, types.int64), build


def _count_bits(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), build


def _lowest_bit(_: Any, word: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


_intrinsic: Any = intrinsic
relax: Callable[[Lanes, int, int, Lanes, int], None] = _intrinsic(_relax)
"""In all lanes at once: `values[target] = min(values[target], values[source] + costs[cost])`."""
count_bits: Callable[[int], int] = _intrinsic(_count_bits)
lowest_bit: Callable[[int], int] = _intrinsic(_lowest_bit)
