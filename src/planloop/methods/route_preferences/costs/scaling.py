"""Changes to a matrix of costs that leave the cheapest plan as it is."""

import numpy as np

from planloop.core.arrays import Floats

_CHOICES = 15


def non_negative(costs: Floats) -> Floats:
    """The costs less each node's cheapest way out, which every plan pays once per customer.

    The depot is left once per route, so its share moves to the arcs that end a route.
    """
    shifted = costs.copy()
    np.fill_diagonal(shifted, np.inf)
    shifted[:, 0] += shifted[0].min()
    shifted -= shifted.min(axis=1, keepdims=True)
    np.fill_diagonal(shifted, 0)
    return shifted


def scaled_like(costs: Floats, distances: Floats) -> Floats:
    """Any finite costs made non-negative and as decisive as the distances, to blend the two."""
    if len(costs) == 1:
        return np.zeros((1, 1))
    shifted = non_negative(costs)
    return shifted * (_spread(non_negative(distances)) / _spread(shifted))


def _spread(costs: Floats) -> float:
    """How much dearer than its best a typical customer's next few choices of arc are."""
    choices = np.sort(costs[1:], axis=1)[:, 1 : _CHOICES + 1]
    return float(np.median(choices.mean(axis=1))) or float(costs.mean()) or 1.0
