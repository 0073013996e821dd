"""The map of `cvrp`, and below it each truck's floor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from planloop.core.console import count_of
from planloop.core.solving import Json, Plan
from planloop.core.templates import render
from planloop.optimisation.packing.drawing import floor_svg
from planloop.optimisation.routing.draw.legend import amount
from planloop.optimisation.routing.draw.route_map import draw as draw_routes
from planloop.optimisation.routing.draw.route_map import route_map
from planloop.optimisation.routing.model.instance import CustomerId
from planloop.problems.loading.formats.plans import placed_items
from planloop.problems.loading.instance import Instance


class _Floor(NamedTuple):
    items: int
    covered_share: float
    svg: str


def draw(instance: Instance, plan: Plan) -> str:
    """The plan's map and each truck's floor, as an HTML fragment."""
    sites, items = instance.sites, placed_items(instance, plan)
    if not len(instance.cargo.items):
        return draw_routes(sites, plan)
    notes = [
        f"{count_of(len(own), 'item')}, weight {amount(weight)}"
        for own, weight in zip([[], *items.values()], sites.demands.tolist(), strict=True)
    ]
    return render(
        "problems/loading/draw.html",
        map=route_map(sites, plan, notes),
        width=amount(instance.floor[0]),
        length=amount(instance.floor[1]),
        floors=[_floor(instance, route, items) for route in plan["routes"] if route],
    )


def _floor(
    instance: Instance, route: Sequence[CustomerId], items: Mapping[CustomerId, Sequence[Json]]
) -> _Floor:
    boxes = [
        (item["x"], item["y"], item["width"], item["length"], str(customer), stop)
        for stop, customer in enumerate(route, 1)
        for item in items[customer]
    ]
    covered = sum(box[2] * box[3] for box in boxes) / (instance.floor[0] * instance.floor[1])
    return _Floor(len(boxes), covered, floor_svg(instance.floor, boxes))
