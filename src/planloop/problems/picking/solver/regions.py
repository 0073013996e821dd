"""Parts of the floor such that a tour's length is nearly a sum over those that it touches."""

from functools import lru_cache

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.problems.picking.layout import Layout

MOST_REGIONS = 250
_MOST_STRIPS = 50
_MOST_SUB_AISLES = 180


@lru_cache(4)
def floor_regions(layout: Layout) -> dict[str, Flags]:
    """Whether each vertex lies in each region. A large floor gets fewer and coarser ones."""
    aisles = layout.spots[:, 0]
    blocks, depths = _blocks_and_depths(layout)
    last, rows = int(aisles.max()), int(blocks.max())
    width = -(-last // min(_MOST_STRIPS, max(1, _MOST_SUB_AISLES // rows)))
    nearest = np.where(aisles > 0, layout.ways.between(0 * aisles, np.arange(len(aisles))), np.inf)
    home = aisles[nearest.argmin()]
    regions = {"any aisle": aisles > 0}
    regions |= {f"block {block} or beyond": blocks >= block for block in range(2, rows + 1)}
    parts: dict[str, Flags] = {}
    for first in range(1, last + 1, width):
        end = min(first + width - 1, last)
        if first > home:
            regions[f"aisle {first} or beyond"] = aisles >= first
        elif end < home:
            regions[f"aisle {end} or before"] = (aisles > 0) & (aisles <= end)
        name = f"aisle {first}" if first == end else f"aisles {first}-{end}"
        for block in range(1, rows + 1):
            parts[f"{name}, block {block}"] = (
                (aisles >= first) & (aisles <= end) & (blocks == block)
            )
    regions |= parts
    stretches = {
        "middle half": (depths > 0.25) & (depths < 0.75),
        "back half": depths > 0.5,
        "front half": depths <= 0.5,
        "past the front quarter": depths > 0.25,
        "before the back quarter": depths < 0.75,
    }
    for stretch, inside in stretches.items():
        if len(regions) + len(parts) <= MOST_REGIONS:
            regions |= {f"{name}, {stretch}": part & inside for name, part in parts.items()}
    return regions


def _blocks_and_depths(layout: Layout) -> tuple[Ints, Floats]:
    """Each stop's block, from 1, and the share of its sub-aisle that lies before it."""
    positions = layout.spots[:, 1]
    blocks, depths = np.minimum(positions, 1), positions / (positions.max() + 1)
    if grid := layout.grid:
        for number, part in enumerate(grid.sub_aisles):
            blocks[part.vertices] = number % grid.blocks + 1
            depths[part.vertices] = part.offsets / (part.length or 1)
    return blocks, depths
