"""A plan as one small map of the floor for each batch, since tours in one map hide each other."""

from html import escape

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.console import count_of
from planloop.core.solving import Json, Plan
from planloop.problems.picking.check import tour_lengths
from planloop.problems.picking.formats.plans import pick_list
from planloop.problems.picking.instance import Instance
from planloop.problems.picking.layout import Layout

_WIDTH, _MARGIN = 400, 14
_LOWEST, _HIGHEST = 120, 480
_PAGE = 24
_COLUMNS = ("stop", "aisle", "position", "product", "quantity", "order", "basket")
_STYLE = """<style>
.picking{font:14px/1.4 system-ui,sans-serif;overflow-wrap:anywhere}
.picking summary{cursor:pointer;padding:6px 0}
.picking .maps{display:grid;grid-template-columns:repeat(auto-fill,minmax(230px,1fr));gap:16px}
.picking figure{margin:0;min-width:0}
.picking figure svg{display:block;width:100%;background:#f8fafc;border-radius:8px}
.picking figcaption{margin-top:4px;font-size:13px}
.picking small{display:block;opacity:.7}
.picking figure:has(.picks[open]){grid-column:1/-1}
.picking figure:has(.picks[open]) svg{max-width:400px}
.picking .picks th,.picking .picks td{padding:2px 12px 2px 0;text-align:left}
.picking path{fill:none;stroke-linejoin:round;stroke-linecap:round}
.picking .tour{stroke:#2563eb;stroke-width:3}
.picking .stops{stroke:#ea580c;stroke-width:8}
</style>"""


def draw(instance: Instance, plan: Plan) -> str:
    batches = [batch for batch in plan["batches"] if batch["orders"]]
    points, height = _fit(instance.layout.points)
    spelt = [f"{x:.0f} {y:.0f}" for x, y in points.tolist()]
    lengths = tour_lengths(instance, batches)
    maps = [
        _map(instance, batch, at + 1, lengths[at], spelt, height)
        for at, batch in enumerate(batches)
    ]
    pages = [
        f"<details{'' if first else ' open'}><summary>Batches {first + 1} to "
        f"{min(first + _PAGE, len(maps))}: distance {lengths[first : first + _PAGE].sum():,.1f}"
        f'</summary><div class="maps">{"".join(maps[first : first + _PAGE])}</div></details>'
        for first in range(0, len(maps), _PAGE)
    ]
    summary = (
        f"{escape(instance.name)}: {count_of(len(instance.orders), 'order')} on "
        f"{count_of(len(batches), 'tour')}. The square is the depot, and the dots are the stops."
    )
    floor = _floor(instance.layout, points, spelt)
    return f'<div class="picking">{_STYLE}{floor}<p>{summary}</p>{"".join(pages)}</div>'


def _fit(points: Floats) -> tuple[Floats, float]:
    """The points on the canvas, with the front at the bottom, and its height."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent = np.maximum(high - low, 1e-9)
    height = float(np.clip(_WIDTH * extent[1] / extent[0], _LOWEST, _HIGHEST))
    sides = np.array([_WIDTH, height])
    return (points - (low + high) / 2) / extent * (sides - 2 * _MARGIN) * (
        1,
        -1,
    ) + sides / 2, height


def _floor(layout: Layout, points: Floats, spelt: list[str]) -> str:
    """Drawn once, and used by every map."""
    arcs = layout.arcs
    if grid := layout.grid:
        ends = [(part.front, part.back) for part in grid.sub_aisles]
        arcs = np.vstack([ends, arcs[np.isin(arcs, grid.junctions).all(axis=1)]])
    path = "".join(f"M{spelt[tail]}L{spelt[head]}" for tail, head in arcs.tolist())
    x, y = points[0]
    return (
        '<svg width="0" height="0" style="position:absolute" aria-hidden="true"><defs>'
        f'<g id="picking-floor"><path d="{path}" stroke="#e2e8f0" stroke-width="7"/>'
        f'<rect x="{x - 7:.0f}" y="{y - 7:.0f}" width="14" height="14" rx="2" fill="#0f172a"/>'
        "</g></defs></svg>"
    )


def _map(
    instance: Instance, batch: Json, number: int, length: float, spelt: list[str], height: float
) -> str:
    orders = [order - 1 for order in batch["orders"]]
    walk = instance.layout.ways.walk(np.array([0, *batch["tour"], 0]))
    stops = {int(instance.vertices[line]) for order in orders for line in instance.lines_of(order)}
    names = escape(", ".join(instance.orders[order] for order in orders))
    return (
        f'<figure><svg viewBox="0 0 {_WIDTH} {height:.0f}" role="img" '
        f'aria-label="The tour of batch {number}"><use href="#picking-floor"/>'
        f'<path class="tour" d="M{"L".join(spelt[vertex] for vertex in walk)}"/>'
        f'<path class="stops" d="{"".join(f"M{spelt[stop]}h0" for stop in sorted(stops))}"/></svg>'
        f"<figcaption><b>Batch {number}</b>: distance {length:,.1f}, "
        f"{instance.needs[orders].sum()} of {instance.baskets} baskets"
        f"<small>Orders {names}</small></figcaption>{_picks(instance, batch)}</figure>"
    )


def _picks(instance: Instance, batch: Json) -> str:
    rows = list(pick_list(instance, batch))
    columns = [name for name in _COLUMNS if any(row[name] != "" for row in rows)]
    head = "".join(f"<th>{name}</th>" for name in columns)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(str(row[name]))}</td>' for name in columns)}</tr>"
        for row in rows
    )
    return (
        '<details class="picks"><summary>Pick list, in walking order</summary>'
        f"<table><tr>{head}</tr>{body}</table></details>"
    )
