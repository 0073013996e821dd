"""The tasks that the methods share which learn from long solves."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core.errors import InputError
from planloop.core.method import Dataset, Example
from planloop.core.problem import Known, Period
from planloop.core.solving import Json
from planloop.pipeline.solving import SolveJob, solve_checked
from planloop.pipeline.train import labelling
from planloop.pipeline.train.labelling import Study
from planloop.pipeline.train.training import finite
from planloop.workspace.models.storage import TrainedModel
from planloop.workspace.pipeline import given_reference


def bare_study(
    problem: str, method: str, base: Path | str, overrides: Mapping[str, Any] | None
) -> Study:
    values = {"problem": {"name": problem}, "method": {"name": method}, "base": str(base)}
    setup = configure(Document(values).override(overrides), Path())
    return Study(setup, setup.problem.read_instance(setup.files["base"]), {})


def study_of(
    problem: str, method: str, base: Path | str, overrides: Mapping[str, Any] | None
) -> Study:
    """With the base's reference plan."""
    study = bare_study(problem, method, base, overrides)
    setup, instance = study.setup, study.base
    reference = given_reference(setup, instance) or labelling.solve_reference(setup, instance)
    return replace(study, reference=reference)


@task(cache_policy=NO_CACHE)
def read_history(study: Study, *paths: Path | str) -> list[Period[Any]]:
    """Read and validate the files that `planloop ingest` takes. The oldest period comes first."""
    return study.setup.problem.read_periods([Path(path) for path in paths], Known(study.base))


@task(cache_policy=NO_CACHE)
def label(study: Study, period: Period[Any]) -> Example[Any]:
    """Solve one period for `label.seconds`."""
    return labelling.label_period(study, period)


@task(cache_policy=NO_CACHE)
def train(
    study: Study, examples: Sequence[Example[Any]], validation: Sequence[Example[Any]] = ()
) -> TrainedModel:
    """Train the variant that `method.variant` names."""
    if not examples:
        raise InputError("train: there are no examples. Give at least one labelled period.")
    method = study.setup.method
    seconds = study.setup.config.solve.seconds
    data = Dataset(study.base, study.reference, examples, validation, seconds=seconds)
    fits = {name: method.fit(name, data, study.setup.config.seed) for name in method.predictors()}
    seen = frozenset(example.date for example in (*examples, *validation))
    return TrainedModel(method, fits[method.choose(fits)].model, study.reference, seen)


@task(cache_policy=NO_CACHE)
def score(model: TrainedModel, examples: Sequence[Example[Any]]) -> dict[str, float]:
    """How well the model predicts these labels."""
    return finite(model.method.score(model.model, examples))


@task(cache_policy=NO_CACHE)
def plan(
    study: Study,
    model: TrainedModel | None,
    path: Path | str,
    history: Sequence[Period[Any]] = (),
    date: dt.date | None = None,
) -> Json:
    """A checked plan within `solve.seconds`. Without a model, the baseline makes it.

    `history` supplies what the base lacks, such as the places of new customers. `date` is the
    day to plan, for a method that uses its weekday.
    """
    config, problem = study.setup.config, study.setup.problem
    known = Known(study.base, lambda: (period.instance for period in reversed(history)))
    instance = problem.read_instance(Path(path), known)
    budget = config.solve
    job = SolveJob(instance, budget.seconds, config.seed, budget.exact, date, study.reference)
    checked = solve_checked(problem, job, model)
    return {
        "cost": checked.cost,
        "bound": checked.solution.bound,
        "seconds": checked.seconds,
        "plan": checked.solution.plan,
        "fallback": checked.fallback,
    }
