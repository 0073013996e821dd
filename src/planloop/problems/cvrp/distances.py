"""Distances between the nodes of an instance, kept small until a solver wants the matrix."""

from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Nodes: TypeAlias = NDArray[np.intp]
Metric: TypeAlias = Literal["rounded", "exact"]

_BLOCK_CELLS = 50_000


@dataclass(frozen=True, eq=False)
class Computed:
    """Distances that follow from coordinates."""

    points: NDArray[np.float64]
    metric: Metric

    def between(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The distance of each pair. The arguments broadcast."""
        x, y = self.points[:, 0], self.points[:, 1]
        across, up = x[origins] - x[destinations], y[origins] - y[destinations]
        straight: NDArray[np.float64] = np.sqrt(across * across + up * up)
        return np.floor(straight + 0.5) if self.metric == "rounded" else straight

    def subset(self, nodes: Nodes) -> Self:
        return type(self)(self.points[nodes], self.metric)

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Distances from a table, which all periods share. `rows` maps a node to its row."""

    table: NDArray[np.float64]
    rows: Nodes

    def between(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The distance of each pair. The arguments broadcast."""
        return self.table[self.rows[origins], self.rows[destinations]]

    def subset(self, nodes: Nodes) -> Self:
        return type(self)(self.table, self.rows[nodes])

    def __len__(self) -> int:
        return len(self.rows)


Distances: TypeAlias = Computed | Tabulated


def full_matrix(distances: Distances, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """All distances, filled a few rows at a time so that the matrix is the only large array."""
    nodes = np.arange(len(distances))
    matrix = np.empty((len(nodes), len(nodes)), dtype)
    step = max(1, _BLOCK_CELLS // len(nodes))
    for first in range(0, len(nodes), step):
        matrix[first : first + step] = distances.between(nodes[first : first + step, None], nodes)
    np.fill_diagonal(matrix, 0)
    return matrix
