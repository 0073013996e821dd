"""Subset-row cuts on three customers (Jepsen et al. 2008)."""

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Flags, Floats, Ints

_MIN_EXCESS, _MAX_AT_ONCE, _MAX_PER_CUSTOMER = 0.02, 40, 5


def crossings(table: NDArray[np.uint8], triples: Ints) -> Flags:
    """By cut and route: whether the route visits two or more of the three."""
    first, second, third = triples.T
    crosses: Flags = table[first] + table[second] + table[third] >= 2
    return crosses


def violated(table: NDArray[np.uint8], shares: Floats) -> Ints:
    """The most violated triples, spread over the customers."""
    split = shares < 1 - _MIN_EXCESS
    customers = 1 + np.flatnonzero(table[1:, split].any(axis=1))
    visited, shares = table[np.ix_(customers, split)].astype(float), shares[split]
    pairs, found = (visited * shares) @ visited.T, []
    for first in range(len(customers) - 2):
        rest, with_first = visited[first + 1 :], pairs[first, first + 1 :]
        all_three = (rest * (shares * visited[first])) @ rest.T
        sums = with_first[:, None] + with_first + pairs[first + 1 :, first + 1 :] - 2 * all_three
        for second, third in np.argwhere(np.triu(sums, 1) > 1 + _MIN_EXCESS).tolist():
            found.append((-sums[second, third], first, first + 1 + second, first + 1 + third))
    chosen: list[list[int]] = []
    uses = np.zeros(len(customers), np.int64)
    for _, *triple in sorted(found):
        if len(chosen) < _MAX_AT_ONCE and uses[triple].max() < _MAX_PER_CUSTOMER:
            chosen.append(triple)
            uses[triple] += 1
    triples: Ints = customers[np.array(chosen, np.int64).reshape(-1, 3)]
    return triples
