"""`set_surrogate` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.core.errors import InputError
from planloop.core.method import Dataset, Example
from planloop.methods.set_surrogate import generic
from planloop.methods.set_surrogate.method import SetSurrogate
from planloop.pipeline.train.labelling import Study
from planloop.tasks.sampling import draw
from planloop.tasks.supervised import bare_study, label, plan, read_history, score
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

assign = task(cache_policy=NO_CACHE)(generic.assign)


@task(cache_policy=NO_CACHE)
def prepare(problem: str, base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `clustered` or `picking`. `overrides` are config keys."""
    return bare_study(problem, "set_surrogate", base, overrides)


@task(cache_policy=NO_CACHE)
def sample(study: Study, example: Example[Any]) -> Example[Any]:
    """The labelled period with its priced samples, for the default variant. Map it over many."""
    return replace(example, samples=[draw(study.setup, example.instance, example.plan, 0)])


def base_batches(study: Study) -> list[int]:
    """The numbers to map `sample_base` over."""
    assert isinstance(study.setup.method, SetSurrogate)
    return list(range(study.setup.method.batches(study.base, is_base=True)))


@task(cache_policy=NO_CACHE)
def sample_base(study: Study, batch: int) -> Any:
    """One batch of the published variant's samples."""
    return draw(study.setup, study.base, None, batch)


@task(cache_policy=NO_CACHE)
def train(
    study: Study,
    examples: Sequence[Example[Any]] = (),
    validation: Sequence[Example[Any]] = (),
    samples: Sequence[Any] = (),
) -> TrainedModel:
    """The default variant learns from the examples, and `paper` from the base's `samples`."""
    method, variant = study.setup.method, study.setup.method.choose({})
    if variant != "paper" and not examples:
        raise InputError("train: there are no examples. Give at least one labelled period.")
    data = Dataset(study.base, {}, examples, validation, samples=samples)
    model = method.fit(variant, data, study.setup.config.seed).model
    return TrainedModel(
        method, model, {}, frozenset(each.date for each in (*examples, *validation))
    )
