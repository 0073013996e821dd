"""Run Lightning without a trace: no log, no file, and no change to the process."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch import Callback, Trainer


def quiet_trainer(
    epochs: int, callbacks: Sequence[Callback] = (), largest_gradient: float | None = None
) -> Trainer:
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
def contained(seed: int) -> Iterator[None]:
    """Seeded, silent and on one thread, which is fastest here, and all put back afterwards."""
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
