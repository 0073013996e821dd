"""Shortest paths between any two vertices, from a matrix of the junctions alone."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.picking.grid import Grid, Links

MAX_HUBS = 3000


@dataclass(frozen=True, eq=False)
class ShortestPaths:
    """The distances between hubs, and each vertex's way to its hubs.

    A vertex is a hub, or lies on a corridor between two. Without a grid, all are hubs.
    """

    hubs: Ints
    matrix: Floats
    previous: Ints
    """The hub before the last on the way from one hub to another."""
    exits: Ints
    """Each vertex's two hubs, as rows of the matrix."""
    reach: Floats
    """How far those are."""
    corridors: Ints

    @classmethod
    def of(cls, links: Links, grid: Grid | None) -> Self:
        """The shortest paths of this graph, by Dijkstra's algorithm over its hubs."""
        from scipy.sparse import csgraph

        count = len(links)
        hubs = np.append(0, grid.junctions) if grid else np.arange(count)
        row = {vertex: at for at, vertex in enumerate(hubs.tolist())}
        exits, reach = np.zeros((count, 2), np.int64), np.zeros((count, 2))
        exits[hubs] = np.arange(len(hubs))[:, None]
        corridors, direct = np.arange(count), np.full((len(hubs), len(hubs)), np.inf)
        for vertex, at in row.items():
            for other in links[vertex].keys() & row.keys():
                direct[at, row[other]] = links[vertex][other]
        for number, part in enumerate(grid.sub_aisles if grid else ()):
            direct[row[part.front], row[part.back]] = part.length
            exits[part.vertices] = row[part.front], row[part.back]
            reach[part.vertices] = np.column_stack([part.offsets, part.length - part.offsets])
            corridors[part.vertices] = count + number
        graph = csgraph.csgraph_from_dense(direct, null_value=np.inf)
        matrix, previous = csgraph.dijkstra(graph, directed=False, return_predecessors=True)
        return cls(hubs, np.ascontiguousarray(matrix), previous, exits, reach, corridors)

    def between(self, origins: Ints, destinations: Ints) -> Floats:
        """The distance from each origin to the destination at the same index."""
        lengths: Floats = self._choices(origins, destinations).min(axis=0)
        return lengths

    def walk(self, tour: Ints) -> list[int]:
        """The tour with the hubs that it passes."""
        choices = self._choices(tour[:-1], tour[1:]).argmin(axis=0).tolist()
        walked = [int(tour[0])]
        for destination, choice in zip(tour[1:].tolist(), choices, strict=True):
            if choice:
                out, into = divmod(choice - 1, 2)
                hub, last = self.exits[walked[-1], out], self.exits[destination, into]
                while hub >= 0:
                    walked.append(int(self.hubs[hub]))
                    hub = self.previous[last, hub]
            walked.append(destination)
        return walked

    def _choices(self, origins: Ints, destinations: Ints) -> Floats:
        """The way along a shared corridor, and the four ways through hubs."""
        exits, reach = self.exits.T, self.reach.T
        shared = self.corridors[origins] == self.corridors[destinations]
        along = np.where(shared, np.abs(reach[0][origins] - reach[0][destinations]), np.inf)
        around = [
            reach[out][origins]
            + self.matrix[exits[out][origins], exits[into][destinations]]
            + reach[into][destinations]
            for out in range(2)
            for into in range(2)
        ]
        return np.array([along, *around])
