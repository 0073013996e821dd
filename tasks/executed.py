"""The tasks that the methods share which learn from executed plans."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.core.errors import InputError
from planloop.core.method import Dataset, Example
from planloop.core.problem import Known, Period, Recording
from planloop.core.results.commands import Rulebook
from planloop.pipeline.train.labelling import Study
from planloop.workspace.models.storage import TrainedModel


@task(cache_policy=NO_CACHE)
def read_history(study: Study, *paths: Path | str) -> list[Period[Any]]:
    """The periods with an executed plan, of the files that `planloop ingest` takes."""
    problem = study.setup.problem
    assert isinstance(problem, Recording)
    periods = problem.read_periods([Path(path) for path in paths], Known(study.base))
    return [period for period in periods if problem.executed(period.instance) is not None]


@task(cache_policy=NO_CACHE)
def train(
    study: Study, examples: Sequence[Example[Any]], validation: Sequence[Example[Any]] = ()
) -> TrainedModel:
    """Train the candidate. Its settings are tuned on `validation`, if any."""
    if not examples:
        raise InputError("train: there are no examples. Give periods with executed plans.")
    setup, both = study.setup, (*examples, *validation)
    method, config = setup.method, setup.config
    method.require_features([example.instance for example in both])
    limits = {rule.metric: rule.tolerance for rule in setup.limits}
    data = Dataset(study.base, {}, examples, validation, (), config.solve.seconds, limits)
    model = method.fit(method.choose({}), data, config.seed).model
    return TrainedModel(method, model, {}, frozenset(example.date for example in both))


@task(cache_policy=NO_CACHE)
def rules_of(model: TrainedModel) -> Rulebook:
    """The lists that `planloop rules --json` prints."""
    rulebook = model.rulebook
    assert rulebook is not None
    return rulebook
