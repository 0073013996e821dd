"""`learned_function` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from planloop.core.errors import InputError
from planloop.core.metrics import summarise
from planloop.core.problem import Period
from planloop.core.strategies import Estimator
from planloop.pipeline.train.labelling import Study
from planloop.tasks import common
from planloop.tasks.common import plan, read_history, read_study
from planloop.tasks.options import TASK, task
from planloop.workspace.models.storage import TrainedModel

__all__ = ["plan", "predictor_of", "prepare", "read_history", "score", "train"]


@task(**TASK)
def prepare(base: Path | str, overrides: Mapping[str, Any]) -> Study:
    """Read the model's file. `overrides` are config keys."""
    study = read_study("pyomo", "learned_function", base, overrides)
    study.setup.strategy.validate(study.setup.method, study.base, [])
    return study


@task(**TASK)
def train(
    study: Study, periods: Sequence[Period[Any]], validation: Sequence[Period[Any]]
) -> TrainedModel:
    """The one of `method.predictors` with the least error on `validation`."""
    return common.train.fn(study, periods, validation)


@task(**TASK)
def score(study: Study, model: TrainedModel, periods: Sequence[Period[Any]]) -> dict[str, float]:
    """The model's errors, each as a mean over these periods, which it must not have seen."""
    if not periods or model.trained_on.intersection(period.date for period in periods):
        raise InputError("score: give at least one period, and none that the model trained on.")
    estimator = cast(Estimator, study.setup.method)
    scale = estimator.baseline(periods)
    errors = {each.date: estimator.errors(model.model, scale, each.instance) for each in periods}
    return {name: value for name, value in summarise(errors).items() if value is not None}


@task(**TASK)
def predictor_of(model: TrainedModel) -> Any:
    """The bare predictor, which `embed` takes."""
    return model.method.bare_predictor(model.model)
