"""The answer in a sentence, the floor, and the items in a table."""

from planloop.core.solving import Plan
from planloop.core.templates import render
from planloop.optimisation.packing.drawing import floor_svg
from planloop.problems.packing.instance import Instance
from planloop.problems.packing.plans import plan_rows

_HEADINGS = {True: "The items fit", False: "The items do not fit", None: "Undecided in the time"}
_COLUMNS = ("item", "width", "height", "x", "y")


def draw(instance: Instance, plan: Plan) -> str:
    """The answer, the floor and the items, as an HTML fragment."""
    (width, height), items = instance.floor, instance.items
    share = sum(w * h for w, h in items) / (width * height)
    boxes = [
        (x, y, *items[item], str(item), item + 1) for item, (x, y) in enumerate(plan["positions"])
    ]
    columns = _COLUMNS if plan["fits"] else _COLUMNS[:3]
    rows = plan_rows(instance, plan)[: len(items)]
    return render(
        "problems/packing/draw.html",
        heading=_HEADINGS[plan["fits"]],
        share=share,
        width=width,
        height=height,
        svg=floor_svg(instance.floor, boxes),
        columns=columns,
        rows=[[f"{row[name]:.12g}" for name in columns] for row in rows],
    )
