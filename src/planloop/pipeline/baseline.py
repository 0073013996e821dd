"""The baseline: the strongest planner without a trained model. It is also the fallback."""

from collections.abc import Iterable, Iterator
from itertools import tee
from typing import Any

from planloop.config.setup import Setup
from planloop.core.errors import InputError
from planloop.core.problem import Period
from planloop.workspace.models.storage import TrainedModel
from planloop.workspace.pipeline import Pipeline


def baseline_model(
    setup: Setup, periods: Iterable[Period[Any]], arm: str | None = None
) -> TrainedModel | None:
    """The model with which the baseline plans. None where that is the problem's solver.

    It is a constant from these periods, or the method's planner `arm`, by default its first.
    """
    if planners := untrained_planners(setup):
        return planners.get(arm or "") or next(iter(planners.values()))
    given, again = tee(periods)
    if (model := setup.strategy.baseline(setup.method, given)) is None:
        return None
    return TrainedModel(setup.method, model, {}, frozenset(period.date for period in again))


def untrained_planners(setup: Setup) -> dict[str, TrainedModel]:
    """The method's planners that may become the baseline, by arm."""
    models = setup.method.baselines().items()
    return {arm: TrainedModel(setup.method, model, {}, frozenset()) for arm, model in models}


def current_baseline(pipeline: Pipeline, arm: str | None = None) -> TrainedModel | None:
    """The model that `solve` falls back to, from all that the next retraining would use."""
    return baseline_model(pipeline.setup, _window(pipeline), arm)


def with_fallback_note(setup: Setup | None, reason: str | None) -> str | None:
    """The reason for a fallback, with what the strategy has to say of the baseline's plan."""
    note = setup.strategy.fallback_note if setup else ""
    return f"{reason.rstrip('.')}. {note}" if reason and note else reason


def _window(pipeline: Pipeline) -> Iterator[Period[Any]]:
    """Nothing is read unless the strategy asks for a period."""
    dates = pipeline.dates()[-(pipeline.setup.config.split.window or 0) :]
    if not dates:
        raise InputError(
            f"{pipeline.name} has neither a model to use nor a history to estimate from. "
            "Add periods with `planloop ingest` or `planloop simulate`."
        )
    yield from map(pipeline.period, dates)
