"""Run Lightning without a trace: no log, no file, and no change to the process."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor


class TrainableNetwork(LightningModule):
    """A network that Adam trains on its `loss`, and that keeps its loss curves."""

    def __init__(self, learning_rate: float) -> None:
        super().__init__()
        self.learning_rate = learning_rate
        self.curves: dict[str, list[float]] = {}
        self._batch_losses: list[float] = []

    def loss(self, batch: Sequence[Tensor]) -> Tensor:
        """The mean loss on one batch. Each subclass defines it."""
        raise NotImplementedError

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        loss = self.loss(batch)
        # `self.log` would cost as much as the step itself on batches this small.
        self._batch_losses.append(loss.item())
        return loss

    def validation_step(self, batch: Sequence[Tensor]) -> None:
        self.curves.setdefault("validation_loss", []).append(self.loss(batch).item())

    def on_train_epoch_end(self) -> None:
        self.curves.setdefault("train_loss", []).append(float(np.mean(self._batch_losses)))
        self._batch_losses.clear()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=self.learning_rate, fused=True)


class StopAtBest(Callback):
    """Early stopping that ends with the best epoch's weights, which it keeps in memory."""

    def __init__(self, learner: TrainableNetwork, patience: int) -> None:
        self._learner, self._patience = learner, patience
        self._state: dict[str, Tensor] = {}
        self.epochs = 0

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        losses = self._learner.curves["validation_loss"]
        if not self.epochs or losses[-1] < losses[self.epochs - 1]:
            self._state = {name: part.clone() for name, part in self._learner.state_dict().items()}
            self.epochs = len(losses)
        trainer.should_stop = len(losses) - self.epochs >= self._patience

    def on_fit_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._learner.load_state_dict(self._state)


def quiet_trainer(
    epochs: int, callbacks: Sequence[Callback] = (), largest_gradient: float | None = None
) -> Trainer:
    """A Lightning trainer on one CPU that logs and saves nothing."""
    return Trainer(
        accelerator="cpu",
        devices=1,
        max_epochs=epochs,
        callbacks=list(callbacks),
        gradient_clip_val=largest_gradient,
        barebones=True,
        # Otherwise Lightning looks for a cluster, and joins a SLURM or MPI job that it runs in.
        plugins=[LightningEnvironment()],
    )


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """Run a block seeded, silent and on one thread, and restore the process afterwards.

    One thread is the fastest for networks this small.
    """
    loggers = [logging.getLogger(f"lightning.{part}") for part in ("pytorch", "fabric")]
    levels, threads = [logger.level for logger in loggers], torch.get_num_threads()
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        torch.set_num_threads(1)
        with torch.random.fork_rng(devices=[]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
