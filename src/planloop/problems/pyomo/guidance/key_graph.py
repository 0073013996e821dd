"""Keys as rows of plain numbers and as a graph, for predictors that know no feature."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.optimisation.decisions.table import Key
from planloop.problems.pyomo.guidance.features import weekday_of

_BUCKETS = 5
_REACH = 2
"""Of the keys that differ from it in one column, a key has this many on each side."""
_HALF = 10
"""The number whose normalised code is a half."""


def codes(keys: Sequence[Key], columns: int) -> Floats:
    """A normalised and a bucketed code for each column, and a bias."""
    known = {part: _codes(part) for part in {part for key in keys for part in key}}
    rows = [[*(code for part in key for code in known[part]), 1.0] for key in keys]
    return np.array(rows, float).reshape(len(keys), 2 * columns + 1)


def neighbours(keys: Sequence[Key]) -> NDArray[np.int64]:
    """Pairs of rows that agree in all columns but one, and are close in that one."""
    pairs: list[tuple[int, int]] = []
    for at in range(len(keys[0]) if keys else 0):
        lines = defaultdict(list)
        for row, key in enumerate(keys):
            lines[(*key[:at], *key[at + 1 :])].append((isinstance(key[at], str), key[at], row))
        for line in lines.values():
            rows = [row for *_, row in sorted(line)]
            for step in range(1, _REACH + 1):
                pairs += zip(rows, rows[step:], strict=False)
    return np.array(pairs, np.int64).reshape(-1, 2)


def _codes(part: object) -> tuple[float, float]:
    """From the value alone, so that no other key of the period can shift them."""
    if isinstance(part, int | float):
        number, normalised = math.floor(part), part / (abs(part) + _HALF)
    elif (weekday := weekday_of(part)) is not None:
        number, normalised = weekday, weekday / 6
    else:
        number = int.from_bytes(hashlib.sha256(str(part).encode()).digest()[:4])
        normalised = number / 2**32
    return normalised, number % _BUCKETS / (_BUCKETS - 1)
