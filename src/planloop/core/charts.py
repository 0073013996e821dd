"""The charts that a method adds to a retraining's report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist, StatisticsError, correlation, fmean, pstdev

CONFIDENCE = 0.95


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


@dataclass(frozen=True)
class Parity:
    """Of sampled assignments. `solutions` are the surrogate's own, each as value and true cost."""

    values: Sequence[float]
    costs: Sequence[float]
    solutions: Sequence[tuple[float, float]] = ()

    @cached_property
    def correlation(self) -> float:
        try:
            return correlation(self.values, self.costs)
        except StatisticsError:
            return 0.0

    def estimate(self, value: float) -> float:
        """The mean true cost of the assignments with this value."""
        deviations = (value - fmean(self.values)) / (pstdev(self.values) or 1.0)
        return fmean(self.costs) + self.correlation * pstdev(self.costs) * deviations

    def upper_bound(self, value: float) -> float:
        """What their true cost stays under, with the chance `CONFIDENCE`. It is no proof."""
        spread = pstdev(self.costs) * math.sqrt(max(0.0, 1 - self.correlation**2))
        return self.estimate(value) + NormalDist().inv_cdf(CONFIDENCE) * spread


_COLOURS = (
    *("#2563eb", "#ea580c", "#059669", "#db2777", "#7c3aed", "#ca8a04"),
    *("#0891b2", "#dc2626", "#65a30d", "#92400e", "#475569"),
)


def colour(number: int) -> str:
    return _COLOURS[(number - 1) % len(_COLOURS)]
