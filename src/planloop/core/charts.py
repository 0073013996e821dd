"""The charts that a method adds to a retraining's report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Chart:
    """Lines of a share against a setting, or against another share."""

    title: str
    """What the vertical axis shows."""
    setting: str
    """What the horizontal axis shows."""
    lines: Mapping[str, tuple[Sequence[float], Sequence[float]]]
    caption: str
    point_labels: Sequence[str] = ()
    """With these, the horizontal axis is a share too. Without them it is logarithmic."""
