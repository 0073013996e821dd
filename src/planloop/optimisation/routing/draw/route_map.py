"""A plan as an inline SVG map beside a table of its routes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Plan
from planloop.core.templates import render
from planloop.optimisation.routing.draw.legend import (
    amount,
    route_table,
    service_starts,
    window_note,
)
from planloop.optimisation.routing.model.instance import CustomerId, Instance

_LANDMARKS = 100
_SIZE, _MARGIN, _MIN_SIDE = 1000, 24, 300
_MAX_TOOLTIPS, _MAX_LABELS = 2000, 40


class Marker(NamedTuple):
    """A customer's dot on the map, in the units of the canvas."""

    name: str
    note: str
    time: str
    x: float
    y: float
    radius: float
    label_side: int
    """-1 for left and 1 for right. A label points inwards, to stay on the canvas."""

    @property
    def point(self) -> str:
        """The centre as an SVG path spells it."""
        return f"{self.x} {self.y}"


@dataclass(frozen=True)
class RouteMap:
    """What `route_map.html` shows of a plan."""

    points: Floats
    """By node, its place on the canvas."""
    width: float
    height: float
    line_width: float
    routes: list[list[Marker]]
    table: list[dict[str, str]]
    customers: int
    is_estimated: bool
    """Whether the places were estimated from the distances."""

    @property
    def has_tooltips(self) -> bool:
        return self.customers <= _MAX_TOOLTIPS

    @property
    def has_labels(self) -> bool:
        return self.customers <= _MAX_LABELS


def draw(instance: Instance, plan: Plan) -> str:
    """The plan's map, table of routes and list of stops, as an HTML fragment."""
    return render("optimisation/routing/draw/route_map.html", map=route_map(instance, plan))


def route_map(instance: Instance, plan: Plan, notes: Sequence[str] = ()) -> RouteMap:
    """Lay the plan out on a canvas. `notes` are the tooltips by node, in place of the demands."""
    routes = [route for route in plan["routes"] if route]
    points, width, height = _fit(positions(instance))
    line_width = float(np.clip(32 / np.sqrt(len(points)), 0.7, 2.8))
    notes = notes or [f"demand {amount(demand)}" for demand in instance.demands.tolist()]
    radii = line_width * 1.7 * (1 + np.sqrt(instance.demands / (instance.demands.max() or 1.0)))
    sides = np.where(points[:, 0] > points[:, 0].mean(), -1, 1)

    def marker(customer: CustomerId, time: str) -> Marker:
        node = instance.node_of[customer]
        x, y, radius = (round(float(value), 1) for value in (*points[node], radii[node]))
        note = notes[node] + window_note(instance, node)
        return Marker(str(customer), note, time, x, y, radius, int(sides[node]))

    return RouteMap(
        points,
        width,
        height,
        line_width,
        routes=[list(map(marker, route, service_starts(instance, route))) for route in routes],
        table=route_table(instance, routes),
        customers=len(instance.customers),
        is_estimated=instance.coordinates is None,
    )


def _fit(points: Floats) -> tuple[Floats, float, float]:
    """The points on the canvas, north up, and its width and height."""
    low, high = points.min(axis=0), points.max(axis=0)
    scale = (_SIZE - 2 * _MARGIN) / (float((high - low).max()) or 1.0)
    sides = np.maximum((high - low) * scale + 2 * _MARGIN, _MIN_SIDE)
    return (points - (low + high) / 2) * (scale, -scale) + sides / 2, sides[0], sides[1]


def positions(instance: Instance) -> Floats:
    """Each node's east and north on a plane, with the same scale along both."""
    if instance.coordinates is None:
        return _scaled_from_distances(instance)
    if not instance.geographic:
        return instance.coordinates
    longitude, latitude = instance.coordinates.T
    # Measured from the depot, so that a map across the date line stays whole.
    east = (longitude - longitude[0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude])


def _scaled_from_distances(instance: Instance) -> Floats:
    """Landmark multidimensional scaling: place a few nodes, and triangulate the others."""
    nodes, between = np.arange(len(instance.demands)), instance.distances.between
    marks = nodes[:: -(-len(nodes) // _LANDMARKS)]
    squares = ((between(marks[:, None], nodes) + between(nodes, marks[:, None])) / 2) ** 2
    among = squares[:, marks]
    centring = np.eye(len(marks)) - 1 / len(marks)
    values, vectors = np.linalg.eigh(-centring @ among @ centring / 2)
    values, vectors = values[::-1][:2], vectors[:, ::-1][:, :2]
    real = values > 1e-9 * max(values[0], 1e-300)
    axes = vectors * real / np.sqrt(np.where(real, values, 1))
    points: Floats = (among.mean(axis=1) - squares.T) @ axes / 2
    return points
