"""Where to draw each node of an instance."""

import numpy as np
from numpy.typing import NDArray

from planloop.optimisation.routing.model.instance import Instance

_LANDMARKS = 100


def positions(instance: Instance) -> NDArray[np.float64]:
    """East and north on a plane, with the same scale along both."""
    if instance.coordinates is None:
        return _scaled_from_distances(instance)
    if not instance.geographic:
        return instance.coordinates
    longitude, latitude = instance.coordinates.T
    # Measured from the depot, so that a map across the date line stays whole.
    east = (longitude - longitude[0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude])


def _scaled_from_distances(instance: Instance) -> NDArray[np.float64]:
    """Classical scaling on a few landmarks, from which all other nodes are triangulated."""
    nodes, between = np.arange(len(instance.demands)), instance.distances.between
    marks = nodes[:: -(-len(nodes) // _LANDMARKS)]
    squares = ((between(marks[:, None], nodes) + between(nodes, marks[:, None])) / 2) ** 2
    among = squares[:, marks]
    centring = np.eye(len(marks)) - 1 / len(marks)
    values, vectors = np.linalg.eigh(-centring @ among @ centring / 2)
    values, vectors = values[::-1][:2], vectors[:, ::-1][:, :2]
    real = values > 1e-9 * max(values[0], 1e-300)
    axes = vectors * real / np.sqrt(np.where(real, values, 1))
    points: NDArray[np.float64] = (among.mean(axis=1) - squares.T) @ axes / 2
    return points
