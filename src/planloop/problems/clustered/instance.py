"""One day's clusters of customers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.model import instance as cvrp
from planloop.tables.cells.units import StatedUnit

Sites: TypeAlias = cvrp.Instance
ClusterId: TypeAlias = int | str
"""An integer on a benchmark file's base; otherwise the user's own id."""


@dataclass(frozen=True, eq=False)
class Instance:
    """One day's customers, their clusters, and each cluster's demand."""

    sites: Sites
    """The customers, their distances and the fleet. Their own demands are all 0."""
    clusters: tuple[ClusterId, ...]
    cluster_of: NDArray[np.int64]
    """Each node's index in `clusters`, and -1 for the depot."""
    demands: NDArray[np.float64]
    """By cluster."""
    exactly: bool = False
    """Whether each of the vehicles must drive a route."""
    stated: tuple[StatedUnit, ...] = ()
    """The units in a base's headings, with which those of later days must agree."""

    @cached_property
    def members(self) -> list[NDArray[np.intp]]:
        """Each cluster's nodes."""
        nodes = np.argsort(self.cluster_of, kind="stable")[1:]
        return np.split(nodes, np.bincount(self.cluster_of[1:]).cumsum()[:-1])

    @cached_property
    def loaded_sites(self) -> Sites:
        """The sites, with each cluster's demand shared evenly among its customers."""
        clusters = self.cluster_of[1:]
        shares = self.demands / np.bincount(clusters)
        return replace(self.sites, demands=np.append(0.0, shares[clusters]))

    def day(self, present: NDArray[np.intp], demands: NDArray[np.float64]) -> Self:
        """The instance on the clusters with these indices, which rise, and these demands."""
        index = np.full(len(self.clusters), -1, np.int64)
        index[present] = np.arange(len(present))
        cluster_of = np.append(-1, index[self.cluster_of[1:]])
        nodes = np.append(0, np.flatnonzero(cluster_of >= 0))
        return replace(
            self,
            sites=self.sites.subset(nodes),
            clusters=tuple(self.clusters[cluster] for cluster in present.tolist()),
            cluster_of=cluster_of[nodes],
            demands=demands,
        )
