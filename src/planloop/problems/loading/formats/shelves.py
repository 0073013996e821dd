"""A quick proof that a few items fit a floor, which spares reading the real checker."""

from collections.abc import Sequence


def fit_in_rows(floor: Sequence[int], items: Sequence[Sequence[int]]) -> bool:
    """Whether the items fit side by side in rows, across the floor or along it.

    False proves nothing, except for two items.
    """
    return _fit_across(floor, items) or _fit_across(floor[::-1], [item[::-1] for item in items])


def _fit_across(floor: Sequence[int], items: Sequence[Sequence[int]]) -> bool:
    gaps: list[int] = []
    used = 0
    for width, length in sorted(items, key=lambda item: -item[1]):
        row = next((row for row, gap in enumerate(gaps) if width <= gap), None)
        if row is None:
            row, used = len(gaps), used + length
            gaps.append(floor[0])
        gaps[row] -= width
        if gaps[row] < 0 or used > floor[1]:
            return False
    return True
