"""Random numbers for kernels: an xorshift* generator whose state the caller owns."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.kernels.compiled import kernel

Generator: TypeAlias = NDArray[np.uint64]


def new_generator(seed: int) -> Generator:
    """The state of a generator for this seed."""
    mixed = (seed + 1) * 0x9E3779B97F4A7C15 % 2**64
    return np.array([mixed or 1], np.uint64)


@kernel
def uniform(generator: Generator) -> float:
    """A random number from 0 up to, but not including, 1."""
    state = generator[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    generator[0] = state
    return float(np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11))) * 2.0**-53


@kernel
def below(generator: Generator, count: int) -> int:
    """A random whole number from 0 to `count - 1`."""
    return int(uniform(generator) * count)
