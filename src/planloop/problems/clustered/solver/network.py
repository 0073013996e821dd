"""An instance as the arrays that the kernels read."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.batching.sets import Sets

Stops: TypeAlias = NDArray[np.uint16]
"""Nodes. They are unsigned, so that indexing with one needs no test for a negative index."""

_MIN_NEAR, _NEAR_CELLS = 128, 250_000


class ClusterNetwork(NamedTuple):
    """The distances, each node's neighbours, and each cluster's nodes."""

    distances: Floats
    near: Stops
    """Each node's nearest nodes, the nearest first. The depot is always among them."""
    cluster_of: Ints
    members: Stops
    """Cluster c has the nodes `members[starts[c] : starts[c + 1]]`."""
    starts: Ints
    keys: Ints
    """Random bits for each cluster. A set's key is their exclusive or."""
    symmetric: bool
    tolerance: float
    """A smaller gain may be a rounding error."""


def network_of(distances: Floats, cluster_of: Ints) -> ClusterNetwork:
    """The network for this distance matrix. `cluster_of` has -1 for the depot, node 0."""
    clusters = Sets.held(cluster_of)
    return ClusterNetwork(
        distances,
        _nearest(distances),
        cluster_of,
        clusters.members.astype(np.uint16),
        clusters.starts,
        np.random.default_rng(0).integers(1, 2**63, len(clusters)),
        bool(np.array_equal(distances, distances.T)),
        1e-12 * float(distances.max()),
    )


def _nearest(distances: Floats) -> Stops:
    size = len(distances)
    width, step = min(size, max(_MIN_NEAR, _NEAR_CELLS // size)), 1 + _NEAR_CELLS // size
    near = np.empty((size, width), np.uint16)
    for first in range(0, size, step):
        # With the node in the low bits, a plain sort breaks ties alike on every machine.
        bits = distances[first : first + step].astype(np.float32).view(np.int32)
        ranked = bits.astype(np.int64) << 16 | np.arange(size)
        if width < size:
            ranked = np.partition(ranked, width)[:, :width]
        near[first : first + step] = np.sort(ranked) & 0xFFFF
    near[near.all(axis=1), -1] = 0
    return near
