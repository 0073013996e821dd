"""The map of `cvrp`, with a patch of its route's colour beneath each cluster."""

from functools import partial
from html import escape

import numpy as np
from numpy.typing import NDArray

from planloop.core.charts import colour
from planloop.core.solving import Plan
from planloop.optimisation.routing.draw.legend import amount
from planloop.optimisation.routing.draw.route_map import draw as draw_routes
from planloop.problems.clustered.instance import Instance

_CORNERS = 24


def draw(instance: Instance, plan: Plan) -> str:
    node_of = instance.sites.node_of
    route_of: dict[int, int] = {}
    for number, route in enumerate(filter(None, plan["routes"]), 1):
        route_of |= {int(instance.cluster_of[node_of[customer]]): number for customer in route}
    labels = [
        f"cluster {name} with demand {amount(demand)}"
        for name, demand in zip(instance.clusters, instance.demands.tolist(), strict=True)
    ]
    notes = ["", *(labels[cluster] for cluster in instance.cluster_of[1:].tolist())]
    patches = partial(_patches, instance, route_of, labels)
    return draw_routes(instance.loaded_sites, plan, patches, notes) + _list(instance, route_of)


def _patches(
    instance: Instance, route_of: dict[int, int], labels: list[str], points: NDArray[np.float64]
) -> str:
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    directions = np.array([np.cos(angles), np.sin(angles)])
    width, shapes = float(np.clip(420 / np.sqrt(len(points)), 8, 36)), []
    for cluster, number in route_of.items():
        # The outermost customers in each direction outline it, even if all stand in a line.
        own = points[instance.members[cluster]]
        corners = own[list(dict.fromkeys((own @ directions).argmax(axis=0).tolist()))].tolist()
        outline = " ".join(f"{x:.1f},{y:.1f}" for x, y in [*corners, corners[0]])
        shapes.append(
            f'<polygon points="{outline}" fill="{colour(number)}" stroke="{colour(number)}" '
            f'opacity=".17"><title>{escape(labels[cluster])}</title></polygon>'
        )
    style = f'stroke-width="{width:.0f}" stroke-linejoin="round" stroke-linecap="round"'
    return f'<g class="clusters" {style}>{"".join(shapes)}</g>'


def _list(instance: Instance, route_of: dict[int, int]) -> str:
    names: dict[int, list[str]] = {}
    for cluster, number in route_of.items():
        names.setdefault(number, []).append(f"<bdi>{escape(str(instance.clusters[cluster]))}</bdi>")
    lines = "".join(
        f'<p><i style="background:{colour(number)}"></i><strong>Route {number}:</strong> '
        f"{', '.join(own)}</p>"
        for number, own in names.items()
    )
    summary = "The clusters of each route, which are the patches on the map"
    return f'<div class="cvrp"><details open=""><summary>{summary}</summary>{lines}</details></div>'
