"""One floor with its boxes, as an SVG that loads nothing."""

from collections.abc import Sequence
from typing import NamedTuple

from planloop.core.templates import render

_LONG_SIDE, _MIN_SHORT_SIDE = 480, 24
_MAX_FONT, _MIN_FONT, _LETTER_WIDTH = 13, 7, 0.62


class _Shape(NamedTuple):
    """A box in pixels. A `font` of 0 means that its label has no room."""

    left: float
    top: float
    width: float
    height: float
    font: float
    label: str
    tooltip: str
    number: int


def floor_svg(
    floor: tuple[float, float], boxes: Sequence[tuple[float, float, float, float, str, int]]
) -> str:
    """The floor as SVG, with its origin at the bottom left.

    Each box is x, y, width, height, a label and the number of its colour. A label shows where
    it has room, and always under the pointer.
    """
    width, height = (max(side / max(floor) * _LONG_SIDE, _MIN_SHORT_SIDE) for side in floor)
    across, along, shapes = width / floor[0], height / floor[1], []
    for x, y, w, h, label, number in boxes:
        left, top, wide, tall = x * across, height - (y + h) * along, w * across, h * along
        font = min(_MAX_FONT, tall - 2, (wide - 2) / (_LETTER_WIDTH * max(len(label), 1)))
        font = font if font >= _MIN_FONT else 0
        tooltip = f"{label}: {w:.12g} by {h:.12g} at {x:.12g}, {y:.12g}"
        shapes.append(_Shape(left, top, wide, tall, font, label, tooltip, number))
    return render(
        "optimisation/packing/drawing.html", floor=floor, width=width, height=height, shapes=shapes
    )
