"""Fit one predictor, and keep what it predicts for the test periods."""

import datetime as dt
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planloop.core.method import Dataset, Fit
from planloop.core.problem import Period
from planloop.core.results.record import PredictorRecord
from planloop.core.solving import Json
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.workspace.models.storage import TrainedModel

REFIT = "refit"
"""The name under which a run keeps the predictions of its refitted model."""


@dataclass(frozen=True)
class TrainingJob:
    """One training. Test periods come without their labels."""

    predictor: str
    data: Dataset[Any]
    test: Sequence[Period[Any]]
    tuned: Json | None = None
    start: Fit[Any] | None = None
    """A fit on earlier periods, which the method may update instead of training anew."""


@dataclass(frozen=True)
class TrainingResult:
    fit: Fit[Any]
    learned: TrainedModel
    predictions: Mapping[dt.date, NDArray[np.float64]]
    later: Sequence["TrainingResult"] = ()
    """For a predictor that walks forward, its training after each test period."""

    @property
    def successors(self) -> tuple[TrainedModel, ...]:
        """The models of `later`, newest first."""
        return tuple(each.learned for each in reversed(self.later))

    @property
    def record(self) -> PredictorRecord:
        return PredictorRecord(
            tuned=self.fit.tuned,
            metrics=finite(self.fit.metrics),
            curves={
                name: [value for value in curve if math.isfinite(value)]
                for name, curve in self.fit.curves.items()
            },
        )


def lesson(labelled: Labelled, predictor: str, tuned: Json | None = None) -> TrainingJob:
    study, parts = labelled.study, labelled.split.parts.values()
    train, validation, test = ([labelled.examples[date] for date in part] for part in parts)
    earlier = [each for date, each in labelled.examples.items() if date < train[0].date]
    seconds = study.setup.config.solve.seconds
    limits = {rule.metric: rule.tolerance for rule in study.setup.limits}
    periods = train, validation, earlier
    data = Dataset(study.base, study.reference, *periods, seconds, limits, labelled.samples)
    data = replace(data, is_provisional=study.setup.config.gate.refit)
    return TrainingJob(predictor, data, [Period(each.date, each.instance) for each in test], tuned)


def refit_job(labelled: Labelled, predictor: str, tuned: Json) -> TrainingJob:
    """The same training on all periods, so that the newest ones reach the model."""
    first = lesson(labelled, predictor, tuned)
    everything = [labelled.examples[date] for date in labelled.split.dates]
    data = replace(first.data, train=everything, validation=(), is_provisional=False)
    return replace(first, data=data)


def walk_forward_jobs(labelled: Labelled, predictor: str, fit: Fit[Any]) -> dict[str, TrainingJob]:
    """One training at each of the strategy's updates, on all periods so far, and then the refit."""
    refit, lessons = refit_job(labelled, predictor, fit.tuned), {}
    for date in labelled.study.setup.strategy.update_dates(labelled.split.test):
        data = replace(refit.data, train=[each for each in refit.data.train if each.date <= date])
        lessons[f"up to {date}"] = replace(refit, data=data, test=(), start=fit)
    return {**lessons, REFIT: refit}


def train(study: Study, lesson: TrainingJob) -> TrainingResult:
    method, data = study.setup.method, lesson.data
    started = time.perf_counter()
    fit = method.updated(lesson.start, data.train) if lesson.start else None
    fit = fit or method.fit(lesson.predictor, data, study.setup.config.seed, lesson.tuned)
    fit = replace(fit, metrics={**fit.metrics, "train_seconds": time.perf_counter() - started})
    seen = frozenset(example.date for example in (*data.train, *data.validation))
    predictions = {each.date: method.predict(fit.model, each.instance) for each in lesson.test}
    return TrainingResult(fit, TrainedModel(method, fit.model, study.reference, seen), predictions)


def finite(metrics: Mapping[str, float]) -> dict[str, float]:
    """JSON has no NaN, so an undefined metric is left out."""
    return {name: float(value) for name, value in metrics.items() if math.isfinite(value)}


def named_predictions(trained: Mapping[str, TrainingResult]) -> dict[str, NDArray[np.float64]]:
    return {
        f"{name} on {date}": values
        for name, each in trained.items()
        for date, values in each.predictions.items()
    }
