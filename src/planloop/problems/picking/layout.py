"""A warehouse's floor, and the regular one that the config keys describe."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.problems.picking.grid import Grid, Links, find_grid
from planloop.problems.picking.settings import PickingSettings
from planloop.problems.picking.ways import ShortestPaths

MAX_EXACT_BLOCKS = 3
"""Each further block multiplies the aisle programme's work by about six."""


@dataclass(frozen=True, eq=False)
class Layout:
    """A warehouse's floor as a graph, whose vertex 0 is the depot."""

    arcs: Ints
    lengths: Floats
    points: Floats
    """For drawing only."""
    spots: Ints
    """Each vertex's aisle and position along the whole aisle, from 1. Junctions have 0."""
    locations: Mapping[str, int]
    """The vertex of each location that a layout file names."""
    grid: Grid | None
    ways: ShortestPaths

    @classmethod
    def of(
        cls,
        links: Links,
        grid: Grid | None,
        points: Floats,
        spots: Ints,
        locations: Mapping[str, int],
    ) -> Self:
        """The layout with these links, and its shortest paths."""
        arcs = [(tail, head) for tail, heads in enumerate(links) for head in heads if tail < head]
        lengths = np.array([links[tail][head] for tail, head in arcs])
        return cls(
            np.array(arcs), lengths, points, spots, locations, grid, ShortestPaths.of(links, grid)
        )

    @property
    def vertices(self) -> int:
        return len(self.points)

    @property
    def has_exact_tours(self) -> bool:
        return self.grid is not None and self.grid.blocks <= MAX_EXACT_BLOCKS

    @cached_property
    def vertex_at(self) -> dict[tuple[int, int], int]:
        spots = enumerate(self.spots.tolist())
        return {(aisle, position): vertex for vertex, (aisle, position) in spots if aisle}


def regular_layout(settings: PickingSettings) -> Layout:
    """The floor of parallel aisles that the settings describe.

    Its vertices are the depot, then the positions aisle by aisle, then the junctions by row.
    """
    aisles, positions, blocks = settings.aisles or 1, settings.positions or 1, settings.blocks
    stops = 1 + np.arange(aisles * blocks * positions).reshape(aisles, blocks, positions)
    junctions = 1 + stops.size + np.arange((blocks + 1) * aisles).reshape(-1, aisles).T
    offsets = settings.end_distance + settings.position_spacing * np.arange(positions)
    length = offsets[-1] + settings.end_distance
    points = np.zeros((1 + stops.size + junctions.size, 2))
    spots = np.zeros(points.shape, np.int64)
    for aisle in range(aisles):
        points[np.append(stops[aisle], junctions[aisle]), 0] = aisle * settings.aisle_spacing
        spots[stops[aisle], 0] = aisle + 1
    points[junctions, 1] = length * np.arange(blocks + 1)
    points[stops, 1] = length * np.arange(blocks)[:, None] + offsets
    spots[stops, 1] = stops[0]
    door = junctions[settings.depot_aisle - 1, 0]
    points[0] = points[door, 0], -settings.depot_distance
    corridors = [[0, int(door)], *junctions.T.tolist()]
    for aisle, block in np.ndindex(aisles, blocks):
        front, back = junctions[aisle, block : block + 2].tolist()
        corridors.append([front, *stops[aisle, block].tolist(), back])
    links: list[dict[int, float]] = [{} for _ in points]
    for corridor in corridors:
        steps = np.abs(np.diff(points[corridor], axis=0)).sum(axis=1).round(6).tolist()
        for (tail, head), step in zip(pairwise(corridor), steps, strict=True):
            links[tail][head] = links[head][tail] = step
    return Layout.of(links, find_grid(links, junctions, ()), points, spots, {})
