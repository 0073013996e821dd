"""The vertices of a ReLU network's linear regions, found by cutting edges neuron by neuron."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.predictors.steps import Dense, Relu, Scale, floats

Signs = NDArray[np.int8]

# As a share of a neuron's range. Closer to zero than this, a vertex lies on both of its sides.
_ON_THE_KINK = 1e-10


@dataclass(frozen=True)
class Vertices:
    shares: Floats
    """By vertex and free input, from 0 at its lower bound to 1 at its upper."""
    values: Floats
    """By vertex and output."""
    signs: Signs
    """By vertex and neuron that takes both signs."""


def vertices_of(
    steps: Sequence[Scale | Dense | Relu], lower: Floats, upper: Floats, most: int
) -> Vertices | None:
    """Within the box. None as soon as there are more than `most`."""
    free = np.flatnonzero(upper > lower)
    shares = floats(list(itertools.product((0, 1), repeat=len(free))))
    values = np.tile(lower, (len(shares), 1))
    values[:, free] += shares * (upper - lower)[free]
    # The walls of the box come first, and count as neurons until the end.
    signs = np.hstack([shares, 1 - shares]).astype(np.int8)
    for step in steps:
        if isinstance(step, Relu):
            for neuron in range(values.shape[1]):
                cut = _cut(np.hstack([shares, values]), signs, len(free), neuron, most)
                if cut is None:
                    return None
                points, signs = cut
                shares, values = np.hsplit(points, [len(free)])
        values = step(values)
    return Vertices(shares, values, signs[:, 2 * len(free) :])


def _cut(
    points: Floats, signs: Signs, dimensions: int, neuron: int, most: int
) -> tuple[Floats, Signs] | None:
    """Add a vertex wherever the neuron changes its sign along an edge."""
    level = points[:, dimensions + neuron]
    side = (np.sign(level) * (np.abs(level) > _ON_THE_KINK * np.ptp(level))).astype(np.int8)
    above, below = np.flatnonzero(side > 0), np.flatnonzero(side < 0)
    if not (len(above) and len(below)):
        return points, signs
    # The ends of an edge share all kinks but one, and no kink lies between them. Where kinks
    # coincide, other pairs within a region pass too, whose points are needless but true.
    on = (signs == 0).astype(np.float32)
    first, second = np.nonzero(on[above] @ on[below].T >= dimensions - 1)
    first, second = above[first], below[second]
    together = (signs[first] * signs[second] >= 0).all(axis=1)
    first, second = first[together], second[together]
    if len(points) + len(first) > most:
        return None
    along = (level[first] / (level[first] - level[second]))[:, None]
    new = points[first] + along * (points[second] - points[first])
    new[:, dimensions + neuron] = 0
    own = np.concatenate([side, np.zeros(len(new), np.int8)])
    earlier = np.vstack([signs, np.sign(signs[first] + signs[second])])
    return np.vstack([points, new]), np.column_stack([earlier, own])
