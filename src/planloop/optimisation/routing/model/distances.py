"""Distances between the nodes of an instance, kept small until a solver wants the matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Nodes: TypeAlias = NDArray[np.intp]
Metric: TypeAlias = Literal["rounded", "exact", "ceiling", "floor", "tenths", "truncated"]
Norm: TypeAlias = Literal["euclidean", "manhattan", "maximum", "att", "geo", "sphere"]

_BLOCK_CELLS = 50_000
_EARTH_KM = 6371.0088
_TSPLIB_EARTH_KM = 6378.388
_TSPLIB_PI = 3.141592


@dataclass(frozen=True, eq=False)
class Computed:
    """Distances that follow from coordinates."""

    points: NDArray[np.float64]
    metric: Metric
    norm: Norm = "euclidean"
    """`sphere` and `geo` take longitude then latitude, in degrees, and give kilometres."""

    def between(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The distance of each pair. The arguments broadcast."""
        starts = [axis[origins] for axis in self.points.T]
        ends = [axis[destinations] for axis in self.points.T]
        lengths = _lengths(self.norm, starts, ends)
        if self.norm == "geo" and self.metric == "ceiling":
            # TSPLIB adds one and truncates, so two nodes at one place are 1 apart.
            return np.where(origins == destinations, 0.0, np.floor(lengths + 1))
        return apply_metric(lengths, self.metric)

    def subset(self, nodes: Nodes) -> Self:
        """The distances among these nodes, numbered in their order."""
        return replace(self, points=self.points[nodes])

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Distances from a table, which all periods share. `rows` maps a node to its row."""

    table: NDArray[np.float64]
    rows: Nodes
    row_of: Mapping[str, int] = field(default_factory=dict)
    """The row of every id in a user's table, which may list customers yet to come."""
    source: str = "problem.distances"
    """Where the user can add to the table: that key, or the file in a day's folder."""

    def between(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The distance of each pair. The arguments broadcast."""
        return self.table[self.rows[origins], self.rows[destinations]]

    def subset(self, nodes: Nodes) -> Self:
        """The distances among these nodes, numbered in their order."""
        return replace(self, rows=self.rows[nodes])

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


def apply_metric(lengths: NDArray[np.float64], metric: Metric) -> NDArray[np.float64]:
    """The lengths, rounded as the metric says."""
    if metric == "exact":
        return lengths
    if metric == "ceiling":
        return np.ceil(lengths)
    if metric in ("tenths", "truncated"):
        # The nudge keeps a length with one decimal from losing a tenth to its binary form.
        return np.floor(10 * lengths + (0.5 if metric == "tenths" else 1e-9)) / 10
    return np.floor(lengths + 0.5 if metric == "rounded" else lengths)


def _lengths(norm: Norm, starts: list[NDArray[Any]], ends: list[NDArray[Any]]) -> NDArray[Any]:
    lengths: NDArray[Any]
    gaps = [start - end for start, end in zip(starts, ends, strict=True)]
    if norm in ("euclidean", "att"):
        squares = reduce(np.add, [gap * gap for gap in gaps])
        lengths = np.sqrt(squares / 10 if norm == "att" else squares)
    elif norm in ("manhattan", "maximum"):
        lengths = reduce(np.add if norm == "manhattan" else np.maximum, map(np.abs, gaps))
    else:
        radius, pi = (_EARTH_KM, np.pi) if norm == "sphere" else (_TSPLIB_EARTH_KM, _TSPLIB_PI)
        east, north = (np.sin(gap * (pi / 360)) ** 2 for gap in gaps)
        narrowing = np.cos(starts[1] * (pi / 180)) * np.cos(ends[1] * (pi / 180))
        lengths = 2 * radius * np.arcsin(np.sqrt(np.clip(north + narrowing * east, 0, 1)))
    return lengths
