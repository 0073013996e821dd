"""Recognise a graph as parallel aisles that cross aisles cut into blocks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TypeAlias

import numpy as np

from planloop.core.arrays import Floats, Ints

Links: TypeAlias = Sequence[Mapping[int, float]]
"""Each vertex's neighbours, with the length of the arc. Vertex 0 is the depot."""


@dataclass(frozen=True, eq=False)
class SubAisle:
    """The part of an aisle that lies in one block."""

    front: int
    back: int
    vertices: Ints
    offsets: Floats
    """Each vertex's distance from the front junction."""
    length: float


@dataclass(frozen=True, eq=False)
class Grid:
    """A floor of parallel aisles, cut into blocks by cross aisles."""

    junctions: Ints
    """By aisle and cross aisle."""
    sub_aisles: tuple[SubAisle, ...]
    """Aisle by aisle, from the front."""
    widths: Floats
    """From each junction to that of the next aisle."""
    approaches: Floats
    """The arc from the depot to each aisle's front junction, or infinity."""

    @property
    def aisles(self) -> int:
        return len(self.junctions)

    @property
    def blocks(self) -> int:
        return int(self.junctions.shape[1]) - 1


def find_grid(links: Links, junctions: Ints, stops: Collection[int]) -> Grid | None:
    """The grid on these junctions, if it is the whole graph and the stops lie in its aisles."""
    columns: list[list[int]] = junctions.tolist()
    hubs = {0, *junctions.ravel().tolist()}
    if junctions.shape[1] < 2 or len(hubs) <= junctions.size or not hubs.isdisjoint(stops):
        return None
    pairs = [pair for column in columns for pair in pairwise(column)]
    sub_aisles = tuple(filter(None, (_follow(links, *pair, hubs) for pair in pairs)))
    widths = [
        links[left].get(right, np.inf)
        for here, there in pairwise(columns)
        for left, right in zip(here, there, strict=True)
    ]
    approaches = np.array([links[0].get(column[0], np.inf) for column in columns])
    inside = sum(len(part.vertices) for part in sub_aisles)
    arcs = inside + len(pairs) + len(widths) + np.isfinite(approaches).sum()
    complete = len(sub_aisles) == len(pairs) and np.isfinite(widths).all()
    if not complete or inside + len(hubs) != len(links) or 2 * arcs != sum(map(len, links)):
        return None
    grid = Grid(junctions, sub_aisles, np.reshape(widths, (-1, junctions.shape[1])), approaches)
    return None if _depot_is_a_shortcut(grid) else grid


def _follow(links: Links, front: int, back: int, hubs: Collection[int]) -> SubAisle | None:
    for vertex, walked in links[front].items():
        before, vertices, offsets = front, [], []
        while vertex not in hubs and len(links[vertex]) == 2:
            vertices.append(vertex)
            offsets.append(walked)
            before, vertex = vertex, sum(links[vertex]) - before
            walked += links[before][vertex]
        if vertex == back:
            return SubAisle(front, back, np.array(vertices, np.int64), np.array(offsets), walked)
    return None


def _depot_is_a_shortcut(grid: Grid) -> bool:
    """Then a best tour might pass the depot on its way, which the aisle programme rules out."""
    along = np.append(0, np.cumsum(grid.widths[:, 0]))
    return any(
        grid.approaches[left] + grid.approaches[right] < along[right] - along[left] - 1e-9
        for left, right in combinations(np.flatnonzero(np.isfinite(grid.approaches)), 2)
    )
