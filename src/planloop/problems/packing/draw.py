"""The answer in a sentence, the floor, and the items in a table."""

from planloop.core.solving import Plan
from planloop.optimisation.packing.drawing import floor_svg
from planloop.problems.packing.instance import Instance
from planloop.problems.packing.plans import plan_rows

_HEADINGS = {True: "The items fit", False: "The items do not fit", None: "Undecided in the time"}
_COLUMNS = ("item", "width", "height", "x", "y")


def draw(instance: Instance, plan: Plan) -> str:
    (width, height), items = instance.floor, instance.items
    share = sum(w * h for w, h in items) / (width * height)
    boxes = [
        (x, y, *items[item], str(item), item + 1) for item, (x, y) in enumerate(plan["positions"])
    ]
    columns = _COLUMNS if plan["fits"] else _COLUMNS[:3]
    head = "".join(f"<th>{name}</th>" for name in columns)
    body = "".join(
        f"<tr>{''.join(f'<td>{row[name]:.12g}</td>' for name in columns)}</tr>"
        for row in plan_rows(instance, plan)[: len(items)]
    )
    return (
        f"<h2>{_HEADINGS[plan['fits']]}</h2>"
        f"<p>Their area is {share:.1%} of the floor of {width:.12g} by {height:.12g}.</p>"
        f"{floor_svg(instance.floor, boxes)}"
        f'<table class="figures"><tr>{head}</tr>{body}</table>'
    )
