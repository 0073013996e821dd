"""Labelled rows of features, and the statistics that training takes from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Samples:
    """Rows of features, each with a binary label."""

    features: NDArray[np.float64]
    labels: NDArray[np.bool_]

    def __post_init__(self) -> None:
        object.__setattr__(self, "features", np.asarray(self.features, np.float64))
        object.__setattr__(self, "labels", np.asarray(self.labels, np.bool_))

    def __len__(self) -> int:
        return len(self.labels)

    def scaling(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each feature's mean and spread. A constant one has spread 1, not its rounding noise."""
        mean, spread = self.features.mean(axis=0), self.features.std(axis=0)
        return mean, np.where(spread > 1e-9 * np.abs(mean), spread, 1.0)

    def class_weights(self, balanced: bool) -> NDArray[np.float64]:
        """The weight of a negative and of a positive row. Balanced classes weigh the same."""
        if not balanced:
            return np.ones(2)
        return len(self) / (2.0 * np.maximum(np.bincount(self.labels, minlength=2), 1))

    def at_most(self, rows: int, seed: int) -> "Samples":
        """A random subset of the rows, in their order."""
        if len(self) <= rows:
            return self
        kept = np.sort(np.random.default_rng(seed).choice(len(self), rows, replace=False))
        return Samples(self.features[kept], self.labels[kept])
