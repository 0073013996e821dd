"""The paper's network: dense, batch normalisation, dropout and ReLU, and last the mask."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import smooth_l1_loss

from planloop.core.arrays import Floats
from planloop.learning.fitting import TrainableNetwork
from planloop.methods.load_proxy.paper.samples import Days
from planloop.methods.load_proxy.paper.settings import Hyperparameters
from planloop.predictors.plain import Predictor
from planloop.predictors.steps import Dense, Relu


class TrailerNetwork(TrainableNetwork):
    """The network from a day's volumes to its trailers, in training."""

    def __init__(self, train: Days, point: Hyperparameters, dropout: float) -> None:
        super().__init__(point.learning_rate)
        self.mean = train.volumes.mean(axis=0)
        # One scale for all, since a commodity matters in proportion to its volume.
        self.scale = float(np.sqrt(train.volumes.var(axis=0).mean())) or 1.0
        widths = [len(self.mean), *[point.width] * (point.layers - 1)]
        self.hidden = nn.Sequential()
        for before, width in pairwise(widths):
            parts = nn.Linear(before, width), nn.BatchNorm1d(width), nn.Dropout(dropout), nn.ReLU()
            self.hidden.extend(nn.Sequential(*parts))
        self.output = nn.Linear(widths[-1], train.trailers.shape[1])
        # Starting from the mean plan saves the steps that a few hundred days cannot spare.
        self.output.weight.data.zero_()
        self.output.bias.data = torch.from_numpy(train.trailers.mean(axis=0))

    def tensors(self, days: Days) -> list[Tensor]:
        """The scaled volumes, the trailers and the mask of these days."""
        scaled = (days.volumes - self.mean) / self.scale
        return [torch.from_numpy(part) for part in (scaled, days.trailers, days.mask)]

    def forward(self, scaled: Tensor, mask: Tensor) -> Tensor:
        """The unrounded trailers by day and slot, and 0 for slots that a day lacks."""
        return torch.relu(self.output(self.hidden(scaled))) * mask

    def export(self) -> Predictor:
        """The network as plain arrays, with scaling and batch normalisation folded in."""
        parts = list(self.hidden)
        layers = [*map(_folded, parts[::4], parts[1::4]), _dense(self.output)]
        weights = layers[0].weights / self.scale
        layers[0] = Dense(weights, layers[0].bias - weights @ self.mean)
        steps = tuple(step for layer in layers for step in (layer, Relu()))
        return Predictor(steps, len(self.mean))

    def loss(self, batch: Sequence[Tensor]) -> Tensor:
        """The smooth L1 loss, summed over a day's slots and averaged over days."""
        scaled, trailers, mask = batch
        return smooth_l1_loss(self(scaled, mask), trailers, reduction="sum") / len(scaled)


def _folded(linear: Any, norm: Any) -> Dense:
    dense = _dense(linear)
    factor = _array(norm.weight) / np.sqrt(_array(norm.running_var) + norm.eps)
    bias = (dense.bias - _array(norm.running_mean)) * factor + _array(norm.bias)
    return Dense(dense.weights * factor[:, None], bias)


def _dense(linear: Any) -> Dense:
    return Dense(_array(linear.weight), _array(linear.bias))


def _array(tensor: Tensor) -> Floats:
    return tensor.detach().double().numpy()
