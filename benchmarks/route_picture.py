"""The README's picture: one day as driven, and as planned with and without learning."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from planloop.core.solving import Json
from planloop.optimisation.routing.model.instance import Instance
from planloop.report.style import BAD, DARK

_DRIVEN = "#2563eb"


def draw_day(instance: Instance, arms: dict[str, Json], path: Path) -> None:
    record, points = instance.executed, instance.coordinates
    assert record
    assert points is not None
    # A few customers lie so far out that a true map would hide all the others.
    points = points - points[0]
    points = points / np.maximum(np.hypot(*points.T), 1e-9)[:, None] ** 0.6

    def arcs(routes: list[list[str]]) -> set[tuple[int, int]]:
        tours = ([0, *(instance.node_of[stop] for stop in route), 0] for route in routes)
        return {arc for tour in tours for arc in pairwise(tour)}

    def title(name: str, arm: Json) -> str:
        missed = f"lacks {arm['arc_difference']:.0%} of the driven legs"
        return f"{name}\n{arm['distance']:.0f} km, {missed}"

    driven = arcs(record.routes)
    panels = {
        title("The shortest routes", arms["baseline"]): arcs(arms["baseline"]["routes"]),
        f"What the firm drove\n{record.distance:.0f} km": driven,
        title("planloop, after learning", arms["candidate"]): arcs(arms["candidate"]["routes"]),
    }
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    for axes, (heading, own) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for arc in sorted(own):
            colour, width = _DRIVEN if arc in driven else BAD, 0.7 if 0 in arc else 1.8
            axes.plot(*points[list(arc)].T, color=colour, linewidth=width)
        axes.scatter(*points[1:].T, s=12, color=DARK, zorder=3)
        axes.scatter(*points[0], s=60, marker="s", color=DARK, zorder=3)
        axes.set(title=heading, aspect="equal")
        axes.set_axis_off()
    names = ["A leg that was driven, in this direction", "A leg that was not"]
    lines = [Line2D([], [], color=colour, linewidth=1.8) for colour in (_DRIVEN, BAD)]
    note = "The square is the depot. Far customers are drawn nearer than they are."
    figure.legend(lines, names, title=note, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
