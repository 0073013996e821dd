"""One floor with its boxes, as an SVG that loads nothing."""

from collections.abc import Sequence
from html import escape

from planloop.core.charts import colour

_LONG_SIDE, _MIN_SHORT_SIDE = 480, 24
_LARGEST_TYPE, _SMALLEST_TYPE, _LETTER_WIDTH = 13, 7, 0.62


def floor_svg(
    floor: tuple[float, float], boxes: Sequence[tuple[float, float, float, float, str, int]]
) -> str:
    """Each box is x, y, width, height, a label and a number, which has the colour of that route.

    The origin is at the bottom left. A label shows where it has room, and always under the pointer.
    """
    width, height = (max(side / max(floor) * _LONG_SIDE, _MIN_SHORT_SIDE) for side in floor)
    across, along, shapes = width / floor[0], height / floor[1], []
    for x, y, w, h, label, number in boxes:
        left, top, wide, tall = x * across, height - (y + h) * along, w * across, h * along
        paint = colour(number)
        shapes.append(
            f"<g><title>{escape(label)}: {w:.12g} by {h:.12g} at {x:.12g}, {y:.12g}</title>"
            f'<rect x="{left:.2f}" y="{top:.2f}" width="{wide:.2f}" height="{tall:.2f}" '
            f'fill="{paint}" fill-opacity=".3" stroke="{paint}"/>'
            f"{_caption(label, left, top, wide, tall)}</g>"
        )
    return (
        f'<svg class="floor" role="img" aria-label="A floor of {floor[0]:.12g} by {floor[1]:.12g}" '
        f'viewBox="-1 -1 {width + 2:.2f} {height + 2:.2f}" width="{width + 2:.0f}" '
        'style="max-width:100%;height:auto" text-anchor="middle">'
        f'<rect width="{width:.2f}" height="{height:.2f}" fill="#f9fafb" stroke="#111827"/>'
        f"{''.join(shapes)}</svg>"
    )


def _caption(label: str, left: float, top: float, wide: float, tall: float) -> str:
    size = min(_LARGEST_TYPE, tall - 2, (wide - 2) / (_LETTER_WIDTH * max(len(label), 1)))
    if size < _SMALLEST_TYPE:
        return ""
    return (
        f'<text x="{left + wide / 2:.1f}" y="{top + tall / 2:.1f}" dy=".35em" '
        f'font-size="{size:.1f}" fill="#111827">{escape(label)}</text>'
    )
