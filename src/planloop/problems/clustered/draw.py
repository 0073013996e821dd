"""The map of `cvrp`, with a patch of its route's colour beneath each cluster."""

from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Plan
from planloop.core.templates import render
from planloop.optimisation.routing.draw.legend import amount
from planloop.optimisation.routing.draw.route_map import route_map
from planloop.problems.clustered.instance import Instance

_ANGLES = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


class _Patch(NamedTuple):
    name: str
    label: str
    route: int
    outline: str


def draw(instance: Instance, plan: Plan) -> str:
    """The plan's map and the clusters of each route, as an HTML fragment."""
    node_of = instance.sites.node_of
    route_of: dict[int, int] = {}
    for number, route in enumerate(filter(None, plan["routes"]), 1):
        route_of |= {int(instance.cluster_of[node_of[customer]]): number for customer in route}
    labels = [
        f"cluster {name} with demand {amount(demand)}"
        for name, demand in zip(instance.clusters, instance.demands.tolist(), strict=True)
    ]
    notes = ["", *(labels[cluster] for cluster in instance.cluster_of[1:].tolist())]
    routes = route_map(instance.loaded_sites, plan, notes)
    patches = [
        _Patch(
            str(instance.clusters[cluster]),
            labels[cluster],
            number,
            _outline(routes.points[instance.members[cluster]]),
        )
        for cluster, number in route_of.items()
    ]
    padding = float(np.clip(420 / np.sqrt(len(routes.points)), 8, 36))
    return render("problems/clustered/draw.html", map=routes, patches=patches, padding=padding)


def _outline(points: Floats) -> str:
    """A polygon through the outermost point in each direction, even if all stand in a line."""
    corners = points[list(dict.fromkeys((points @ _DIRECTIONS).argmax(axis=0).tolist()))].tolist()
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in [*corners, corners[0]])
