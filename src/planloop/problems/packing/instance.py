"""A floor and the rectangles that should lie on it."""

from dataclasses import dataclass
from typing import TypeAlias

Size: TypeAlias = tuple[float, float]
"""The width, along x, and the height, along y."""


@dataclass(frozen=True)
class Instance:
    """A floor's size and the items' sizes, in the user's units."""

    floor: Size
    items: tuple[Size, ...]
    decimals: int = 0
    """No size has more."""
