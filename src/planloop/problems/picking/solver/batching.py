"""One day's orders as a `Batching`, which the baseline and `set_surrogate` both work on."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from planloop.core.arrays import Flags, Floats, Ints
from planloop.core.solving import Plan
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.recombine import best_value
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.kernels.budget import Budget
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import Layout
from planloop.problems.picking.solver.search.annealer import anneal
from planloop.problems.picking.solver.search.pool import new_pool, pooled, price_and_keep
from planloop.problems.picking.solver.search.pricing import new_pricer
from planloop.problems.picking.solver.search.state import SIGNATURE_WORDS, new_state
from planloop.problems.picking.solver.search.tours import tours

MAX_REGIONS = 250
_MAX_STRIPS = 50
_MAX_SUB_AISLES = 180

_BITS = 64 * SIGNATURE_WORDS


class OrderBatching:
    """One day's orders as tasks for trolleys. It implements `Batching` and `Guidable`."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.fleet = Fleet(instance.needs.astype(float), instance.baskets)
        self._pricer = new_pricer(instance)
        self._pool = new_pool(instance.needs, instance.baskets)
        self._guiding_signatures: Ints | None = None

    def price(self, sets: Sets) -> Floats:
        prices = np.empty(len(sets))
        price_and_keep(self._pricer, self._pool, *_plain(sets), prices)
        return prices

    def priced(self, most: int | None = None) -> tuple[Sets, Floats]:
        return best_value(self.fleet, *pooled(self._pool), most)

    def search(self, start: Owners | None, budget: Budget, seed: int, heat: float = 1.0) -> Owners:
        signatures = (
            self._signatures if self._guiding_signatures is None else self._guiding_signatures
        )
        state = new_state(self._instance.needs, self._instance.baskets, signatures, seed)
        best = anneal(state, self._pricer, self._pool, start, budget, heat)
        self.price(Sets.held(best))
        return best

    def guide(self, sets: Sets, weights: Floats) -> None:
        """Make the search judge how alike two orders are by these sets and their weights.

        The search counts bits, so each set gets a share of the signature's bits by its weight.
        """
        informative = np.flatnonzero(sets.sizes < self.fleet.tasks)
        if not len(informative):
            return
        totals = np.cumsum(weights[informative])
        of_bit = np.searchsorted(totals, (np.arange(_BITS) + 0.5) * totals[-1] / _BITS)
        inside = sets.incidence(self.fleet.tasks).astype(bool).toarray()[informative[of_bit]]
        self._guiding_signatures = np.packbits(inside.T.copy(), axis=1).view(np.int64)

    def plan_of(self, owners: Owners) -> Plan:
        sets = Sets.held(owners)
        stops, ends = tours(self._pricer, *_plain(sets), len(self._instance.vertices))
        orders, vertices = (sets.members + 1).tolist(), stops.tolist()
        spans = zip(pairwise(sets.starts.tolist()), pairwise(ends.tolist()), strict=True)
        batches = [
            {"orders": orders[slice(*held)], "tour": [0, *vertices[slice(*walked)], 0]}
            for held, walked in spans
        ]
        return {"batches": sorted(batches, key=lambda batch: batch["orders"][0])}

    def owners_in(self, plan: Plan) -> Owners:
        """Each order's batch in the plan, or -1 throughout for a plan of another day's orders."""
        instance, count = self._instance, self.fleet.tasks
        batches = plan.get("batches", ())
        owners = np.full(count, -1, np.int64)
        for number, batch in enumerate(batches):
            stops = set(batch["tour"])
            for order in batch["orders"]:
                if not 1 <= order <= count:
                    return np.full_like(owners, -1)
                lines = instance.vertices[instance.starts[order - 1] : instance.starts[order]]
                if not stops.issuperset(lines.tolist()):
                    return np.full_like(owners, -1)
                owners[order - 1] = number
        return owners

    def regions(self) -> Mapping[str, Ints]:
        touched = np.unpackbits(self._signatures.view(np.uint8), axis=1).T.astype(bool, order="C")
        names = floor_regions(self._instance.layout)
        return {name: np.flatnonzero(touched[at]) for at, name in enumerate(names)}

    @cached_property
    def _signatures(self) -> Ints:
        instance = self._instance
        lines = _vertex_signatures(instance.layout)[instance.vertices]
        return np.bitwise_or.reduceat(lines, instance.starts[:-1])


@lru_cache(4)
def _vertex_signatures(layout: Layout) -> Ints:
    """One bit for each region that a vertex lies in."""
    regions = floor_regions(layout)
    flags = np.zeros((layout.vertices, _BITS), bool)
    flags[:, : len(regions)] = np.transpose(list(regions.values()))
    return np.packbits(flags, axis=1).view(np.int64)


def _plain(sets: Sets) -> tuple[Ints, Ints]:
    """Any other kind of array would be compiled for anew, on the clock."""
    return np.array(sets.members, np.int64), np.array(sets.starts, np.int64)


@lru_cache(4)
def floor_regions(layout: Layout) -> dict[str, Flags]:
    """Whether each vertex lies in each region. A large floor gets fewer and coarser ones."""
    aisles = layout.spots[:, 0]
    blocks, depths = _blocks_and_depths(layout)
    last, rows = int(aisles.max()), int(blocks.max())
    width = -(-last // min(_MAX_STRIPS, max(1, _MAX_SUB_AISLES // rows)))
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
        if len(regions) + len(parts) <= MAX_REGIONS:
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
