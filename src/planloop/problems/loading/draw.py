"""The map of `cvrp`, and below it each truck's floor."""

from collections.abc import Mapping, Sequence

from planloop.core.console import count_of
from planloop.core.solving import Json, Plan
from planloop.optimisation.packing.drawing import floor_svg
from planloop.optimisation.routing.draw.legend import amount
from planloop.optimisation.routing.draw.route_map import draw as draw_routes
from planloop.optimisation.routing.model.instance import CustomerId
from planloop.problems.loading.formats.plans import placed_items
from planloop.problems.loading.instance import Instance

_STYLE = """<style>
.floors{display:flex;flex-wrap:wrap;gap:18px;font:13px/1.4 system-ui,sans-serif}
.floors figure{margin:0;min-width:0}
.floors figcaption{margin-bottom:4px}
.floors svg{display:block}
</style>"""


def draw(instance: Instance, plan: Plan) -> str:
    sites, items = instance.sites, placed_items(instance, plan)
    if not len(instance.cargo.items):
        return draw_routes(sites, plan)
    notes = [
        f"{count_of(len(own), 'item')}, weight {amount(weight)}"
        for own, weight in zip([[], *items.values()], sites.demands.tolist(), strict=True)
    ]
    width, length = instance.floor
    floors = "".join(
        _floor(instance, number, route, items)
        for number, route in enumerate(filter(None, plan["routes"]), 1)
    )
    return (
        f"{draw_routes(sites, plan, notes=notes)}{_STYLE}<h2>The floors</h2>"
        f'<p class="quiet">Each is {amount(width)} wide and {amount(length)} long, seen from '
        "above, with 0, 0 at the bottom left. An item has the name and colour of its customer.</p>"
        f'<div class="floors">{floors}</div>'
    )


def _floor(
    instance: Instance,
    number: int,
    route: Sequence[CustomerId],
    items: Mapping[CustomerId, Sequence[Json]],
) -> str:
    boxes = [
        (item["x"], item["y"], item["width"], item["length"], str(customer), stop)
        for stop, customer in enumerate(route, 1)
        for item in items[customer]
    ]
    covered = sum(box[2] * box[3] for box in boxes) / (instance.floor[0] * instance.floor[1])
    load = f"{count_of(len(boxes), 'item')} on {covered:.0%} of the floor"
    caption = f"<strong>Route {number}:</strong> {load}"
    return f"<figure><figcaption>{caption}</figcaption>{floor_svg(instance.floor, boxes)}</figure>"
