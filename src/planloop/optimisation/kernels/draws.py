"""Random numbers with the same bits on every machine and in every NumPy version.

NumPy promises a stable stream only for its bit generators, not for its distributions, and
`exp` and `log` differ between processors. So these use raw bits and plain arithmetic alone.
"""

import hashlib

import numpy as np
from numpy.typing import NDArray


class Draws:
    """One stream of random numbers, which its key decides."""

    def __init__(self, *key: int | str) -> None:
        digest = hashlib.sha256("/".join(map(str, key)).encode()).digest()
        self._bits = np.random.PCG64(int.from_bytes(digest, "big"))

    def uniform(self, count: int) -> NDArray[np.float64]:
        """Random numbers from 0 up to, but not including, 1."""
        return (self._bits.random_raw(count) >> np.uint64(11)).astype(np.float64) / 2.0**53

    def bell(self, count: int) -> NDArray[np.float64]:
        """Nearly normal random numbers, with mean 0 and deviation 1, and never beyond 3."""
        return 2 * (self.uniform(count) + self.uniform(count) + self.uniform(count)) - 3
