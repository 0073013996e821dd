"""A trained network that predicts whether items fit, in a form that compiled code can run."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats, Ints
from planloop.optimisation.kernels.compiled import compiled, subroutine
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.features import ROOM, describe


class FitNetwork(NamedTuple):
    """A classifier of dense layers with ReLU between them. Without any, everything fits."""

    widths: Ints
    parameters: Floats
    """Layer by layer: the weights with a row per input, then the biases."""
    threshold: float
    """Items with a lower probability are predicted not to fit."""
    values: Floats
    """Room for two layers' values."""


def fit_network(layers: Sequence[tuple[Floats, Floats]] = (), threshold: float = 0.0) -> FitNetwork:
    """The network with these layers' weights and biases.

    Weights have a row per output, and the first layer takes the leading features unscaled.
    """
    widths = [weights.shape[1] for weights, _ in layers] + [1]
    parts = [part for weights, biases in layers for part in (weights.T.ravel(), biases)]
    parameters, room = np.concatenate([np.empty(0), *parts]), np.zeros((2, max(ROOM, *widths)))
    return FitNetwork(np.array(widths, np.int64), parameters, float(threshold), room)


@subroutine
def fit_probability(network: FitNetwork, items: Ints, count: int, width: int, height: int) -> float:
    """The predicted probability that the first `count` items fit."""
    widths, parameters, at = network.widths, network.parameters, 0
    if len(widths) == 1:
        return 1.0
    describe(items, count, width, height, widths[0], network.values[0])
    for layer in range(len(widths) - 1):
        inputs, outputs = network.values[layer % 2], network.values[1 - layer % 2]
        size = widths[layer + 1]
        for output in range(size):
            outputs[output] = parameters[at + widths[layer] * size + output]
        for index in range(widths[layer]):
            value, weights = inputs[index], parameters[at : at + size]
            if value > 0 or layer == 0:
                for output in range(size):
                    outputs[output] += value * weights[output]
            at += size
        at += size
    logit: float = network.values[(len(widths) - 1) % 2, 0]
    return 1 / (1 + math.exp(min(-logit, 700.0)))


def predicted_to_fit(
    network: FitNetwork, cargo: Cargo, groups: Sequence[Sequence[int]]
) -> NDArray[np.bool_]:
    """For each group of owners, whether the network predicts that their items fit."""
    owners = np.array([owner for group in groups for owner in group], np.int64)
    ends = np.cumsum([len(group) for group in groups], dtype=np.int64)
    probabilities = _probabilities(network, cargo.items, cargo.starts, cargo.floor, owners, ends)
    return probabilities >= network.threshold


@compiled
def _probabilities(
    network: FitNetwork, items: Ints, starts: Ints, floor: tuple[int, int], owners: Ints, ends: Ints
) -> Floats:
    probabilities, own, first = np.empty(len(ends)), np.empty_like(items), 0
    for group, end in enumerate(ends):
        count = 0
        for owner in owners[first:end]:
            for item in range(starts[owner], starts[owner + 1]):
                own[count, 0], own[count, 1] = items[item, 0], items[item, 1]
                count += 1
        probabilities[group], first = fit_probability(network, own, count, floor[0], floor[1]), end
    return probabilities
