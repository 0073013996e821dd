"""A plan as one small map of the floor for each batch, since tours in one map hide each other."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Json, Plan
from planloop.core.templates import render
from planloop.problems.picking.check import tour_lengths
from planloop.problems.picking.formats.plans import pick_list
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import Layout

_WIDTH, _MARGIN = 400, 14
_MIN_HEIGHT, _MAX_HEIGHT = 120, 480
_COLUMNS = ("stop", "aisle", "position", "product", "quantity", "order", "basket")


class _Tour(NamedTuple):
    """One batch's map and pick list. `walk` and `stops` are SVG paths."""

    number: int
    distance: float
    orders: list[str]
    baskets: int
    walk: str
    stops: str
    columns: list[str]
    picks: list[Json]


def draw(instance: Instance, plan: Plan) -> str:
    """Each batch's tour and pick list, as an HTML fragment."""
    batches = [batch for batch in plan["batches"] if batch["orders"]]
    points, height = _fit(instance.layout.points)
    places = [f"{x:.0f} {y:.0f}" for x, y in points.tolist()]
    lengths = tour_lengths(instance, batches)
    return render(
        "problems/picking/draw.html",
        instance=instance,
        width=_WIDTH,
        height=height,
        depot=points[0],
        aisles=_aisles(instance.layout, places),
        tours=[
            _tour(instance, each, at + 1, lengths[at], places) for at, each in enumerate(batches)
        ],
    )


def _fit(points: Floats) -> tuple[Floats, float]:
    """The points on the canvas, with the front at the bottom, and the canvas's height."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent = np.maximum(high - low, 1e-9)
    height = float(np.clip(_WIDTH * extent[1] / extent[0], _MIN_HEIGHT, _MAX_HEIGHT))
    sides = np.array([_WIDTH, height])
    centred = (points - (low + high) / 2) / extent * (sides - 2 * _MARGIN)
    return centred * (1, -1) + sides / 2, height


def _aisles(layout: Layout, places: list[str]) -> str:
    """The aisles and cross aisles as one SVG path."""
    arcs = layout.arcs
    if grid := layout.grid:
        ends = [(part.front, part.back) for part in grid.sub_aisles]
        arcs = np.vstack([ends, arcs[np.isin(arcs, grid.junctions).all(axis=1)]])
    return "".join(f"M{places[tail]}L{places[head]}" for tail, head in arcs.tolist())


def _tour(instance: Instance, batch: Json, number: int, length: float, places: list[str]) -> _Tour:
    orders = [order - 1 for order in batch["orders"]]
    walk = instance.layout.ways.walk(np.array([0, *batch["tour"], 0]))
    stops = {int(instance.vertices[line]) for order in orders for line in instance.lines_of(order)}
    picks = list(pick_list(instance, batch))
    return _Tour(
        number,
        length,
        orders=[instance.orders[order] for order in orders],
        baskets=int(instance.needs[orders].sum()),
        walk="M" + "L".join(places[vertex] for vertex in walk),
        stops="".join(f"M{places[stop]}h0" for stop in sorted(stops)),
        columns=[name for name in _COLUMNS if any(pick[name] != "" for pick in picks)],
        picks=picks,
    )
