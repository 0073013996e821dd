"""True costs against a surrogate's values, taken as bivariate normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist, StatisticsError, correlation, fmean, pstdev

CONFIDENCE = 0.95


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
