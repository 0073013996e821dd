"""`learned_function` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.config.document import Document
from planloop.config.setup import configure
from planloop.core.errors import InputError
from planloop.core.method import Dataset, Example
from planloop.core.metrics import summarise
from planloop.core.problem import Known, Period
from planloop.core.solving import Json
from planloop.core.strategies import Estimator
from planloop.pipeline.baseline import baseline_model, with_fallback_note
from planloop.pipeline.solving import SolveJob, solve_checked
from planloop.pipeline.train.labelling import Study
from planloop.workspace.models.storage import TrainedModel

__all__ = ["plan", "predictor_of", "prepare", "read_history", "score", "train"]


@task(cache_policy=NO_CACHE)
def prepare(base: Path | str, overrides: Mapping[str, Any]) -> Study:
    """Read the model's file. `overrides` are config keys, with the target and the features."""
    method = {"name": "learned_function"}
    values = {"problem": {"name": "pyomo"}, "method": method, "base": str(base)}
    setup = configure(Document(values).override(overrides), Path())
    study = Study(setup, setup.problem.read_instance(setup.files["base"]), {})
    _estimator(study).validate(study.base, [])
    return study


@task(cache_policy=NO_CACHE)
def read_history(study: Study, *paths: Path | str) -> list[Period[Any]]:
    """Read and validate the files that `planloop ingest` takes. The oldest period comes first."""
    periods = study.setup.problem.read_periods([Path(path) for path in paths], Known(study.base))
    _estimator(study).validate(study.base, periods)
    return periods


@task(cache_policy=NO_CACHE)
def train(
    study: Study, periods: Sequence[Period[Any]], validation: Sequence[Period[Any]]
) -> TrainedModel:
    """Train each of `method.predictors`, and keep the one that `validation` chooses."""
    method = study.setup.method
    parts = [[Example(p.date, p.instance, {}) for p in part] for part in (periods, validation)]
    data = Dataset(study.base, {}, train=parts[0], validation=parts[1])
    fits = {name: method.fit(name, data, study.setup.config.seed) for name in method.predictors()}
    seen = frozenset(period.date for period in (*periods, *validation))
    return TrainedModel(method, fits[method.choose(fits)].model, {}, seen)


@task(cache_policy=NO_CACHE)
def score(study: Study, model: TrainedModel, periods: Sequence[Period[Any]]) -> dict[str, float]:
    """The model's errors, each as a mean over these periods, which it must not have seen."""
    if not periods or model.trained_on.intersection(period.date for period in periods):
        raise InputError("score: give at least one period, and none that the model trained on.")
    estimator = _estimator(study)
    scale = estimator.baseline(periods)
    errors = {each.date: estimator.errors(model.model, scale, each.instance) for each in periods}
    return {name: value for name, value in summarise(errors).items() if value is not None}


@task(cache_policy=NO_CACHE)
def predictor_of(model: TrainedModel) -> Any:
    """The bare predictor, which `embed` takes."""
    return model.method.bare_predictor(model.model)


@task(cache_policy=NO_CACHE)
def plan(
    study: Study, model: TrainedModel | None, path: Path | str, history: Sequence[Period[Any]]
) -> Json:
    """A checked plan within `solve.seconds`.

    Where the model is None, declines or fails, the constant of `history` takes its place.
    """
    if not history:
        raise InputError("plan: the history is empty. Give the periods of `read_history`.")
    setup = study.setup
    known = Known(study.base, lambda: (period.instance for period in reversed(history)))
    instance = setup.problem.read_instance(Path(path), known)
    budget = setup.config.solve
    job = SolveJob(instance, budget.seconds, setup.config.seed, budget.exact)
    checked = solve_checked(setup.problem, job, model, lambda: baseline_model(setup, history))
    return {
        "cost": checked.cost,
        "seconds": checked.seconds,
        "plan": checked.solution.plan,
        "fallback": with_fallback_note(setup, checked.fallback),
    }


def _estimator(study: Study) -> Estimator:
    return cast(Estimator, study.setup.method)
