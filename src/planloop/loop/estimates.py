"""What takes the place of labels and the reference plan, for a method that is an `Estimator`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from planloop.core.errors import InputError
from planloop.core.method import Example
from planloop.core.problem import Period
from planloop.core.setup import Setup
from planloop.loop.labelling import Labelled, Study
from planloop.workspace.models import Learned
from planloop.workspace.pipeline import Pipeline

if TYPE_CHECKING:
    # It imports DVC, which `solve` must not wait for.
    from planloop.loop.history import History


def as_observed(history: "History") -> Labelled:
    """Each period records its own truth, so its label is empty."""
    split, periods = history.split, history.periods
    before_test = [periods[date] for date in (*split.train, *split.validation)]
    study = Study(history.setup, history.base, {}, baseline_model(history.setup, before_test))
    examples = {date: Example(date, periods[date].instance, {}) for date in split.dates}
    return Labelled(study, examples, split)


def baseline_model(setup: Setup, periods: Sequence[Period[Any]]) -> Learned | None:
    if setup.estimator is None:
        return None
    dates = frozenset(period.date for period in periods)
    return Learned(setup.method, setup.estimator.baseline(periods), {}, dates)


def current_baseline(pipeline: Pipeline) -> Learned | None:
    """The constant that `solve` falls back to, from all that the next retraining would use."""
    if pipeline.setup.estimator is None:
        return None
    dates = pipeline.dates()[-(pipeline.setup.config.split.window or 0) :]
    if not dates:
        raise InputError(
            f"{pipeline.name} has neither a model to use nor a history to estimate from. "
            "Add periods with `planloop ingest` or `planloop simulate`."
        )
    return baseline_model(pipeline.setup, [pipeline.period(date) for date in dates])


def on_the_constant(reason: str) -> str:
    """A constant ignores the decisions, so whoever gets its plan must be told."""
    return f"{reason.rstrip('.')}. The plan rests on a constant prediction."


def validated(pipeline: Pipeline, periods: Iterable[Period[Any]]) -> Iterable[Period[Any]]:
    """New periods, provided that they can be learned from."""
    if pipeline.setup.estimator is None:
        return periods
    new = list(periods)
    pipeline.setup.estimator.validate(pipeline.base, new)
    return new
