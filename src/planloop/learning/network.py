"""A dense binary classifier, trained with Lightning and exported as plain arrays."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from planloop.core.method import Fit
from planloop.core.solving import Json
from planloop.learning.classifiers import Classifier, DenseNetwork
from planloop.learning.fitting import StopAtBest, TrainableNetwork, isolated, quiet_trainer
from planloop.learning.samples import Samples
from planloop.learning.settings import TrainingSettings

_MAX_VALIDATION_ROWS = 20_000


class DenseClassifier(TrainableNetwork):
    """A ReLU network that maps scaled features to a logit."""

    def __init__(self, train: Samples, settings: TrainingSettings) -> None:
        super().__init__(settings.learning_rate)
        self.mean, self.scale = train.scaling()
        self.class_weights = train.class_weights(settings.balanced)
        self.widths = (len(self.mean), *settings.hidden, 1)
        stack = [part for ends in pairwise(self.widths) for part in (nn.Linear(*ends), nn.ReLU())]
        self.layers = nn.Sequential(*stack[:-1])
        self.automatic_optimization = False

    def tensors(self, samples: Samples) -> list[Tensor]:
        """Scaled features, labels and weights, as the steps take them."""
        scaled = (samples.features - self.mean) / self.scale
        weights = self.class_weights[samples.labels.astype(np.intp)]
        return [torch.tensor(a, dtype=torch.float32) for a in (scaled, samples.labels, weights)]

    def forward(self, scaled: Tensor) -> Tensor:
        logits: Tensor = self.layers(scaled)
        return logits.squeeze(-1)

    def export(self) -> DenseNetwork:
        """The trained network as plain arrays."""
        parameters = nn.utils.parameters_to_vector(self.parameters()).detach().double().numpy()
        return DenseNetwork(self.mean, self.scale, np.array(self.widths), parameters)

    def loss(self, batch: Sequence[Tensor]) -> Tensor:
        scaled, labels, weights = batch
        return binary_cross_entropy_with_logits(self(scaled), labels, weights)

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        """A whole epoch, since Lightning's hooks cost as much as a step on batches this small."""
        (optimizer,) = self.trainer.optimizers
        for own in zip(*batch, strict=True):
            optimizer.zero_grad()
            loss = super().training_step(own)
            torch.autograd.backward(loss)
            optimizer.step()
        return loss.detach()


class _Batches:
    """Each pass is one epoch's batches in a stack, drawn at random with replacement."""

    def __init__(self, tensors: list[Tensor], settings: TrainingSettings, seed: int) -> None:
        self._tensors = tensors
        self._shape = (settings.batches_per_epoch, settings.batch_size)
        self._random = np.random.default_rng(seed)

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[list[Tensor]]:
        rows = torch.from_numpy(self._random.integers(len(self._tensors[0]), size=self._shape))
        yield [tensor[rows] for tensor in self._tensors]


def train_network(
    train: Samples, validation: Samples | None, seed: int, tuned: Json, settings: TrainingSettings
) -> Fit[Classifier]:
    """A trained network. It stops early on `validation`, unless `tuned` gives the epochs."""
    with isolated(seed):
        module = DenseClassifier(train, settings)
        batches = _Batches(module.tensors(train), settings, seed)
        held_out = None
        if validation is not None:
            held_out = _OneBatch(module.tensors(validation.at_most(_MAX_VALIDATION_ROWS, seed)))
        if "epochs" in tuned or validation is None:
            epochs = tuned.get("epochs", min(settings.untuned_epochs, settings.max_epochs))
            quiet_trainer(epochs).fit(module, batches, held_out)
            return Fit(module.export(), {"epochs": epochs}, curves=module.curves)
        best = StopAtBest(module, settings.patience)
        quiet_trainer(settings.max_epochs, [best]).fit(module, batches, held_out)
        return Fit(module.export(), {"epochs": best.epochs}, curves=module.curves)


class _OneBatch:
    """Lightning would take a plain list for several loaders."""

    def __init__(self, tensors: list[Tensor]) -> None:
        self._tensors = tensors

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[list[Tensor]]:
        yield self._tensors
