"""A plan as an inline SVG map beside a table of its routes."""

from collections.abc import Callable, Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from planloop.core.charts import colour
from planloop.core.console import count_of
from planloop.core.solving import Plan
from planloop.optimisation.routing.draw.legend import amount, route_table, stop_list, window_note
from planloop.optimisation.routing.model.instance import CustomerId, Instance

_LANDMARKS = 100

_SIZE, _MARGIN, _MIN_SIDE = 1000, 24, 300
_TOOLTIPS_UP_TO, _LABELS_UP_TO = 2000, 40
_STYLE = """<style>
.cvrp{display:flex;flex-wrap:wrap;gap:20px;align-items:start;font:14px/1.4 system-ui,sans-serif}
.cvrp figure{flex:1 1 440px;margin:0;min-width:0}
.cvrp svg{display:block;width:100%;max-height:760px;background:#f8fafc;border-radius:8px}
.cvrp figcaption{margin-top:6px;opacity:.7;font-size:13px;overflow-wrap:anywhere}
.cvrp path{fill:none;stroke:currentColor;stroke-linejoin:round;stroke-linecap:round}
.cvrp .out{opacity:.35}
.cvrp .back{opacity:.35;stroke-dasharray:5 6}
.cvrp circle{fill:currentColor;stroke:#fff}
.cvrp text{font-size:19px;fill:#0f172a;stroke:#f8fafc;stroke-width:4;paint-order:stroke}
.cvrp svg:has(.route:hover) .route:not(:hover){opacity:.18}
.cvrp .routes{flex:0 1 auto;max-height:760px;overflow:auto}
.cvrp table{border-collapse:collapse;width:auto;margin:0;font-variant-numeric:tabular-nums}
.cvrp th,.cvrp td{padding:4px 10px;text-align:right;white-space:nowrap}
.cvrp th,.cvrp td{border-bottom:1px solid #8883}
.cvrp tr>:first-child{text-align:left}
.cvrp tfoot td{font-weight:600;border-bottom:0}
.cvrp details{flex:1 1 100%;overflow-wrap:anywhere}
.cvrp small{opacity:.65;font-variant-numeric:tabular-nums}
.cvrp i{display:inline-block;width:10px;height:10px;margin-right:8px;border-radius:50%}
</style>"""


def draw(
    instance: Instance,
    plan: Plan,
    underlay: Callable[[NDArray[np.float64]], str] = lambda points: "",
    notes: Sequence[str] = (),
) -> str:
    """`underlay` draws beneath the routes. `notes` say, by node, what to show for its demand."""
    routes = [route for route in plan["routes"] if route]
    points, width, height = _fit(positions(instance))
    weight = float(np.clip(32 / np.sqrt(len(points)), 0.7, 2.8))
    notes = notes or [f"demand {amount(demand)}" for demand in instance.demands.tolist()]
    notes = [note + window_note(instance, node) for node, note in enumerate(notes)]
    shapes = [underlay(points)] + [
        _route(instance, route, number, points, weight, notes)
        for number, route in enumerate(routes, 1)
    ]
    x, y = points[0]
    shapes.append(
        f'<rect x="{x - 10:.1f}" y="{y - 10:.1f}" width="20" height="20" rx="3" fill="#0f172a" '
        'stroke="#fff" stroke-width="3"><title>Depot</title></rect>'
    )
    summary = escape(
        f"{instance.name}: {count_of(len(instance.customers), 'customer')} "
        f"on {count_of(len(routes), 'route')}."
    )
    caption = f"{summary} The square is the depot, and the way back to it is dashed."
    if instance.coordinates is None:
        caption += " There are no coordinates, so places are estimated from the distances."
    return (
        f'<div class="cvrp">{_STYLE}<figure><svg viewBox="0 0 {width:.0f} {height:.0f}" role="img" '
        f'aria-label="{summary}" stroke-width="{weight:.2f}">{"".join(shapes)}</svg>'
        f"<figcaption>{caption}</figcaption></figure>"
        f"{route_table(instance, routes)}{stop_list(instance, routes)}</div>"
    )


def _fit(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], float, float]:
    """The points on the canvas, north up, and its width and height."""
    low, high = points.min(axis=0), points.max(axis=0)
    scale = (_SIZE - 2 * _MARGIN) / (float((high - low).max()) or 1.0)
    sides = np.maximum((high - low) * scale + 2 * _MARGIN, _MIN_SIDE)
    return (points - (low + high) / 2) * (scale, -scale) + sides / 2, sides[0], sides[1]


def _route(
    instance: Instance,
    route: Sequence[CustomerId],
    number: int,
    points: NDArray[np.float64],
    weight: float,
    notes: Sequence[str],
) -> str:
    nodes = [instance.node_of[customer] for customer in route]
    depot, *stops = (f"{x:.1f} {y:.1f}" for x, y in points[[0, *nodes]].tolist())
    parts = [
        f'<g class="route" color="{colour(number)}"><title>Route {number}</title>',
        f'<path class="out" d="M{depot} {stops[0]}"/><path d="M{" ".join(stops)}"/>',
        f'<path class="back" d="M{stops[-1]} {depot}"/>',
    ]
    if len(instance.customers) > _TOOLTIPS_UP_TO:
        # One path of dots instead of thousands of elements keeps the page light.
        dots = "".join(f"M{stop}h0" for stop in stops)
        return "".join([*parts, f'<path stroke-width="{3.5 * weight:.1f}" d="{dots}"/></g>'])
    largest = float(instance.demands.max()) or 1.0
    for stop, (customer, node) in enumerate(zip(route, nodes, strict=True), 1):
        (x, y), demand, name = points[node], float(instance.demands[node]), str(customer)
        radius = weight * (1.7 + 1.7 * (demand / largest) ** 0.5)
        parts.append(
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}" stroke-width="{weight / 2:.1f}">'
            f"<title>{escape(name)}: {escape(notes[node])}, stop {stop} of route {number}"
            "</title></circle>"
        )
        if len(instance.customers) <= _LABELS_UP_TO:
            # A label points inwards, to stay on the canvas.
            side = -1 if x > points[:, 0].mean() else 1
            label = escape(name if len(name) <= 16 else f"{name[:15]}…")
            parts.append(
                f'<text x="{x + side * (radius + 4):.1f}" y="{y - 6:.1f}" '
                f'text-anchor="{"end" if side < 0 else "start"}">{label}</text>'
            )
    return "".join([*parts, "</g>"])


def positions(instance: Instance) -> NDArray[np.float64]:
    """East and north on a plane, with the same scale along both."""
    if instance.coordinates is None:
        return _scaled_from_distances(instance)
    if not instance.geographic:
        return instance.coordinates
    longitude, latitude = instance.coordinates.T
    # Measured from the depot, so that a map across the date line stays whole.
    east = (longitude - longitude[0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude])


def _scaled_from_distances(instance: Instance) -> NDArray[np.float64]:
    """Classical scaling on a few landmarks, from which all other nodes are triangulated."""
    nodes, between = np.arange(len(instance.demands)), instance.distances.between
    marks = nodes[:: -(-len(nodes) // _LANDMARKS)]
    squares = ((between(marks[:, None], nodes) + between(nodes, marks[:, None])) / 2) ** 2
    among = squares[:, marks]
    centring = np.eye(len(marks)) - 1 / len(marks)
    values, vectors = np.linalg.eigh(-centring @ among @ centring / 2)
    values, vectors = values[::-1][:2], vectors[:, ::-1][:, :2]
    real = values > 1e-9 * max(values[0], 1e-300)
    axes = vectors * real / np.sqrt(np.where(real, values, 1))
    points: NDArray[np.float64] = (among.mean(axis=1) - squares.T) @ axes / 2
    return points
