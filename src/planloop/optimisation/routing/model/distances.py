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
_HUBS, _DETOUR_WORK = 48, 5_000_000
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

    def rounded(self, metric: Metric) -> Self:
        """The same distances under another metric."""
        return replace(self, metric=metric)

    def subset(self, nodes: Nodes) -> Self:
        """The distances among these nodes, numbered in their order."""
        return replace(self, points=self.points[nodes])

    def __len__(self) -> int:
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Distances from a table, which all periods share. `rows` maps a node to its row."""

    table: NDArray[np.float64]
    """A barred leg is infinite, or NaN where the file does not list it at all."""
    rows: Nodes
    row_of: Mapping[str, int] = field(default_factory=dict)
    """The row of every id in a user's table, which may list customers yet to come."""
    source: str = "problem.distances"
    """Where the user can add to the table: that key, or the file in a day's folder."""
    durations: NDArray[np.float64] | None = None
    """The minutes of each leg, where the file has them. The same legs are barred."""
    heading: str = ""
    """What the file calls its distances, which may tell their unit."""
    duration_unit: float | None = 1.0
    """The minutes in the file's unit of time, or None where it states none."""
    unrounded: NDArray[np.float64] | None = None
    """The file's own distances, where `table` has them rounded."""

    @property
    def timed(self) -> Self | None:
        """The durations as a table of their own, if there are any."""
        if self.durations is None:
            return None
        return replace(self, table=self.durations, durations=None, unrounded=None)

    def between(self, origins: Nodes, destinations: Nodes) -> NDArray[np.float64]:
        """The distance of each pair. The arguments broadcast.

        A barred leg gets an estimate, for drawings, features and routes that were driven anyway.
        Whatever makes or judges a plan must also ask `is_barred`.
        """
        starts, ends = self.rows[origins], self.rows[destinations]
        lengths: NDArray[np.float64] = np.asarray(self.table[starts, ends])
        if (barred := ~np.isfinite(lengths)).any():
            # It draws on the whole table, so that a leg has the same estimate on every day.
            starts, ends = np.broadcast_arrays(starts, ends)
            lengths[barred] = detours(self.table, starts[barred], ends[barred])
        return lengths

    def is_barred(self, origins: Nodes, destinations: Nodes) -> NDArray[np.bool_]:
        """Whether no vehicle may drive straight from each origin to its destination."""
        return ~np.isfinite(self.table[self.rows[origins], self.rows[destinations]])

    def matrix(self) -> NDArray[np.float64]:
        """All distances by node, with infinity for a barred leg."""
        matrix = np.asarray(self.table[np.ix_(self.rows, self.rows)], np.float64)
        matrix[np.isnan(matrix)] = np.inf
        np.fill_diagonal(matrix, 0)
        return matrix

    def rounded(self, metric: Metric) -> Self:
        """The file's distances under this metric."""
        own = self.table if self.unrounded is None else self.unrounded
        kept = None if metric == "exact" else own
        return replace(self, table=apply_metric(own, metric), unrounded=kept)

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


def hubs_among(count: int, most: int = _HUBS) -> Nodes:
    """A few evenly spread nodes that stand for all, where trying every one would be too slow."""
    return np.arange(0, count, -(-count // most))


def detours(table: NDArray[np.float64], starts: Nodes, ends: Nodes) -> NDArray[np.float64]:
    """Estimates of barred legs: the way back, or the shortest way through a hub, or a long leg."""
    hubs = hubs_among(len(table), min(_HUBS, 1 + _DETOUR_WORK // len(starts)))
    shortest = np.full(len(starts), np.inf)
    for hub in hubs.tolist():
        np.fmin(shortest, table[starts, hub] + table[hub, ends], out=shortest)
    back, sample = table[ends, starts], table[hubs]
    longest = sample.max(where=np.isfinite(sample), initial=0)
    return np.where(np.isfinite(back), back, np.where(np.isfinite(shortest), shortest, longest))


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
