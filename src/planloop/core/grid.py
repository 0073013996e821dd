"""Settings of the method to try side by side."""

from typing import Any, TypeAlias

Grid: TypeAlias = dict[str, list[Any]]
