"""Groups of clusters that a vehicle pays once to reach."""

import numpy as np

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.batching.sets import Sets
from planloop.problems.clustered.instance import Instance

_LARGEST_BALL = 24


def regions(instance: Instance, distances: Floats) -> dict[str, Ints]:
    """Each cluster, those around it, and those beyond a distance from the depot.

    Radii come from a fixed ladder, so that a name means the same on every day.
    """
    sets = Sets.held(instance.cluster_of)
    means = sets.incidence(len(distances)) / sets.sizes[:, None]
    between, reach = means @ (means @ distances).T, means @ distances[0]
    np.fill_diagonal(between, 0)
    found = {f"beyond {radius:.4g}": np.flatnonzero(reach > radius) for radius in _ladder(reach, 4)}
    radii = _ladder(between, 2)
    for cluster, name in enumerate(instance.clusters):
        found[f"cluster {name}"], size = np.array([cluster], np.int64), 1
        for radius in radii:
            ball = np.flatnonzero(between[cluster] <= radius)
            if size < len(ball) <= _LARGEST_BALL:
                found[f"within {radius:.4g} of cluster {name}"], size = ball, len(ball)
    return found


def _ladder(lengths: Floats, per_doubling: int) -> list[float]:
    """The rung below each length, once."""
    rungs = np.unique(np.floor(np.log2(lengths[lengths > 0]) * per_doubling))
    return [2 ** (rung / per_doubling) for rung in rungs.tolist()]
