"""The charts that a method adds to a retraining's report."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist, StatisticsError, correlation, fmean, pstdev

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Chart:
    """A line chart of a share against a setting, or against another share."""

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
    """The data of a parity plot: a surrogate's values against true costs, on samples.

    `solutions` are the assignments that the surrogate chose, each as value and true cost.
    """

    values: Sequence[float]
    costs: Sequence[float]
    solutions: Sequence[tuple[float, float]] = ()

    @cached_property
    def correlation(self) -> float:
        """Pearson's correlation of the values and the costs, or 0 where it is undefined."""
        try:
            return correlation(self.values, self.costs)
        except StatisticsError:
            return 0.0

    def estimate(self, value: float) -> float:
        """The mean true cost of the assignments with this value, by linear regression."""
        deviations = (value - fmean(self.values)) / (pstdev(self.values) or 1.0)
        return fmean(self.costs) + self.correlation * pstdev(self.costs) * deviations

    def upper_bound(self, value: float) -> float:
        """The cost that assignments with this value stay under, with the chance `CONFIDENCE`.

        It takes values and costs as jointly normal, so it is no proof.
        """
        spread = pstdev(self.costs) * math.sqrt(max(0.0, 1 - self.correlation**2))
        return self.estimate(value) + NormalDist().inv_cdf(CONFIDENCE) * spread


_COLOURS = (
    *("#2563eb", "#ea580c", "#059669", "#db2777", "#7c3aed", "#ca8a04"),
    *("#0891b2", "#dc2626", "#65a30d", "#92400e", "#475569"),
)


def colour(number: int) -> str:
    """The CSS colour of a route or an item by its number, from 1. Colours repeat after 11."""
    return _COLOURS[(number - 1) % len(_COLOURS)]
