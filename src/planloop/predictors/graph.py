"""The graph that a message-passing network runs over."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Ints
from planloop.predictors.errors import EmbeddingError

Edges: TypeAlias = Iterable[Sequence[int]]

NO_ARCS: Ints = np.empty((0, 2), np.int64)


def arcs_of(edges: Edges | None, nodes: int) -> Ints:
    """The arcs of a graph: each edge once in each direction, however it was given."""
    if edges is None:
        raise EmbeddingError(
            "A message-passing network needs its graph. Give `edges`, as pairs of row numbers."
        )
    if _is_sound_array(edges, nodes):
        first, second = np.asarray(edges, np.int64).T
        codes = np.unique(np.concatenate([first * nodes + second, second * nodes + first]))
        return np.column_stack(np.divmod(codes, nodes))
    pairs = set()
    for edge in edges:
        ends = np.asarray(edge)
        if ends.shape != (2,) or not all(end in range(nodes) for end in ends.tolist()):
            raise EmbeddingError(
                f"edges: {edge!r} is not a pair of row numbers from 0 to {nodes - 1}."
            )
        one, other = map(int, ends)
        pairs |= {(one, other), (other, one)}
    return np.array(sorted(pairs), np.int64).reshape(-1, 2)


def _is_sound_array(edges: Edges, nodes: int) -> bool:
    """Such edges need no look one by one, which would take seconds on a large graph."""
    if not isinstance(edges, np.ndarray) or edges.dtype.kind != "i" or edges.shape[1:] != (2,):
        return False
    return bool(((edges >= 0) & (edges < nodes)).all())
