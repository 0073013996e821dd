"""The look that all plots share."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

DARK, GREY, GRID, GOOD, BAD = "#111827", "#6b7280", "#e5e7eb", "#059669", "#dc2626"
ARM_COLOURS = {"candidate": "#2563eb", "baseline": DARK, "champion": "#d97706"}

_OTHER_COLOURS = (BAD, GOOD, "#9333ea", "#0891b2", "#92400e", "#65a30d")


def other_colour(index: int) -> str:
    """The colour of a line that is not the candidate, the baseline or the champion."""
    return _OTHER_COLOURS[index % len(_OTHER_COLOURS)]


def new_figure(height: float = 3.3) -> Figure:
    """An empty figure as wide as a page. `height` is in inches."""
    # A bare Figure needs no display, and leaves the user's pyplot alone.
    return Figure(figsize=(10, height), layout="constrained")


def finish(axes: Axes, label: str) -> None:
    """Give a plot its vertical label, grid and legend."""
    axes.set_ylabel(label)
    axes.grid(axis="y", color=GRID)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    # A user's name with two dollar signs would be set as a formula, or fail to be.
    for text in (axes.xaxis.label, axes.yaxis.label, *legend.get_texts()):
        text.set_parse_math(False)


def png(figure: Figure) -> bytes:
    """A figure as the bytes of a PNG file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    # A small palette takes a quarter of the room, and each run keeps its plots twice.
    image = Image.open(buffer).convert("RGB").quantize(32, Image.Quantize.FASTOCTREE)
    image.save(small := io.BytesIO(), format="png", optimize=True)
    return small.getvalue()
