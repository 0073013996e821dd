"""`set_surrogate` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError
from planloop.core.method import Example
from planloop.methods.set_surrogate import generic
from planloop.pipeline.train.labelling import Study
from planloop.tasks import common
from planloop.tasks.common import (
    base_batches,
    label,
    plan,
    read_history,
    read_study,
    sample,
    sample_base,
    score,
)
from planloop.tasks.options import TASK, task
from planloop.workspace.models.storage import TrainedModel

__all__ = [
    "assign",
    "base_batches",
    "label",
    "plan",
    "prepare",
    "read_history",
    "sample",
    "sample_base",
    "score",
    "train",
]

assign = task(**TASK)(generic.assign)


@task(**TASK)
def prepare(problem: str, base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `clustered`, `picking` or a plug-in. `overrides` are config keys."""
    return read_study(problem, "set_surrogate", base, overrides)


@task(**TASK)
def train(
    study: Study,
    examples: Sequence[Example[Any]] = (),
    validation: Sequence[Example[Any]] = (),
    samples: Sequence[Any] = (),
) -> TrainedModel:
    """A model. The default variant learns from `examples`, and `paper` from `samples`."""
    if study.setup.method.choose({}) == "paper":
        samples = samples or [sample_base.fn(study, batch) for batch in base_batches(study)]
    elif not examples:
        raise InputError("train: there are no examples. Give at least one labelled period.")
    return common.train.fn(study, examples, validation, samples=samples)
