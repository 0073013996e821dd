"""Train one point of the paper's grid."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from planloop.core.method import Dataset, Fit
from planloop.core.solving import Json
from planloop.learning.fitting import StopAtBest, isolated, quiet_trainer
from planloop.methods.load_proxy.paper.model import PaperModel
from planloop.methods.load_proxy.paper.network import TrailerNetwork
from planloop.methods.load_proxy.paper.samples import Columns
from planloop.methods.load_proxy.paper.settings import Hyperparameters, PaperSettings
from planloop.problems.loadplan.instance import Instance


def train(
    point: Hyperparameters, data: Dataset[Instance], seed: int, tuned: Json, settings: PaperSettings
) -> Fit[PaperModel]:
    """A trained network. It stops early on the validation days, unless `tuned` has its epochs."""
    columns, seed = Columns.of(data.train), seed % 2**32
    days = columns.days(data.train)
    with isolated(seed):
        network = TrailerNetwork(days, point, settings.dropout)
        batches = _Batches(network.tensors(days), settings.batch_size, seed)
        held_out, epochs = None, tuned.get("epochs", settings.epochs)
        if data.validation:
            tensors = network.tensors(columns.days(data.validation))
            held_out = _Batches(tensors, len(data.validation), seed)
        if held_out and "epochs" not in tuned:
            best = StopAtBest(network, settings.patience)
            quiet_trainer(epochs, [best]).fit(network, batches, held_out)
            epochs = best.epochs
        else:
            quiet_trainer(epochs).fit(network, batches, held_out)
    model = PaperModel(network.export(), columns.commodities, columns.slots)
    metrics = {name: losses[epochs - 1] for name, losses in network.curves.items()}
    return Fit(model, {"epochs": epochs}, metrics, network.curves)


class _Batches:
    """Each pass is all days in a new order. No batch is short, which would upset the norms."""

    def __init__(self, tensors: list[Tensor], size: int, seed: int) -> None:
        days = len(tensors[0])
        # Batch normalisation needs two rows, so a single day comes twice.
        self._rows = np.arange(max(days, 2)) % days
        self._tensors, self._count = tensors, max(days // size, 1)
        self._random = np.random.default_rng(seed)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[list[Tensor]]:
        for rows in np.array_split(self._random.permutation(self._rows), self._count):
            yield [tensor[torch.from_numpy(rows)] for tensor in self._tensors]
