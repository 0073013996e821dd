"""Train one predictor, and keep what it predicts for the test periods."""

import datetime as dt
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from planloop.config.setup import Setup
from planloop.core.arrays import Floats
from planloop.core.method import Dataset, Example, Fit
from planloop.core.problem import Period
from planloop.core.results.record import PredictorRecord
from planloop.core.solving import Json
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.workspace.models.storage import TrainedModel

REFIT = "refit"
"""The name under which a run keeps the predictions of its refitted model."""


@dataclass(frozen=True)
class TrainingJob:
    """What one training gets. `Dataset` explains the fields that are passed on to the method."""

    examples: Sequence[Example[Any]]
    validation: Sequence[Example[Any]] = ()
    earlier: Sequence[Example[Any]] = ()
    samples: Sequence[Any] = ()
    is_provisional: bool = False
    predictor: str = ""
    """Without one, each predictor that may be the candidate is trained, and the best is kept."""
    solves_validation: bool = False
    """Whether that choice also holds a validation solve against the gate's limits."""
    test: Sequence[Period[Any]] = ()
    """The periods to predict. They come without their labels."""
    tuned: Json | None = None
    start: Fit[Any] | None = None
    """A fit on earlier periods, which the method may update instead of training anew."""


@dataclass(frozen=True)
class TrainingResult(TrainedModel):
    """A trained model that still has the figures of its training. A stored one does not."""

    predictor: str
    fit: Fit[Any]
    predictions: Mapping[dt.date, Floats]

    @property
    def record(self) -> PredictorRecord:
        """What the run's record keeps of this training."""
        curves = {name: [*filter(math.isfinite, own)] for name, own in self.fit.curves.items()}
        return PredictorRecord(
            tuned=self.fit.tuned, metrics=finite(self.fit.metrics), curves=curves
        )

    def with_metrics(self, metrics: Mapping[str, float]) -> "TrainingResult":
        """The same model with these metrics in place of its own."""
        return replace(self, fit=replace(self.fit, metrics=metrics))


def first_job(labelled: Labelled, predictor: str, tuned: Json | None = None) -> TrainingJob:
    """The training on the split's training periods, whose model the gate judges."""
    return TrainingJob(
        labelled.train,
        labelled.validation,
        earlier=[
            each for date, each in labelled.examples.items() if date < labelled.split.train[0]
        ],
        samples=labelled.history.base_samples,
        is_provisional=labelled.study.setup.config.gate.refit,
        predictor=predictor,
        test=[Period(each.date, each.instance) for each in labelled.test],
        tuned=tuned,
    )


def refit_job(labelled: Labelled, predictor: str, tuned: Json) -> TrainingJob:
    """The same training on all periods, so that the newest ones reach the model."""
    everything = [labelled.examples[date] for date in labelled.split.dates]
    job = first_job(labelled, predictor, tuned)
    return replace(job, examples=everything, validation=(), is_provisional=False)


def walk_forward_jobs(labelled: Labelled, first: TrainingResult) -> dict[str, TrainingJob]:
    """One training at each of the strategy's updates, on all periods so far, and then the refit."""
    refit, jobs = refit_job(labelled, first.predictor, first.fit.tuned), {}
    for date in labelled.study.setup.strategy.update_dates(labelled.split.test):
        known = [each for each in refit.examples if each.date <= date]
        jobs[f"up to {date}"] = replace(refit, examples=known, test=(), start=first.fit)
    return {**jobs, REFIT: refit}


def train_predictor(study: Study, job: TrainingJob) -> TrainingResult:
    """Run a job that names its predictor."""
    method, config, started = study.setup.method, study.setup.config, time.perf_counter()
    data = Dataset(
        study.base,
        study.reference,
        job.examples,
        job.validation,
        job.earlier,
        seconds=config.solve.seconds,
        limits={rule.metric: rule.tolerance for rule in study.setup.limits},
        samples=job.samples,
        is_provisional=job.is_provisional,
    )
    fit = method.updated(job.start, job.examples) if job.start else None
    fit = fit or method.fit(job.predictor, data, config.seed, job.tuned)
    fit = replace(fit, metrics={**fit.metrics, "train_seconds": time.perf_counter() - started})
    seen = frozenset(example.date for example in (*job.examples, *job.validation))
    predictions = {each.date: method.predict(fit.model, each.instance) for each in job.test}
    return TrainingResult(method, fit.model, study.reference, seen, job.predictor, fit, predictions)


@dataclass
class UpdateCache:
    """The models of the last walk forward. A backtest's next round needs most of them again."""

    models: dict[tuple[dt.date, ...], TrainingResult] = field(default_factory=dict)
    settings: Json = field(default_factory=dict)
    """The method's, which a grid may change from one retraining to the next."""

    def get(self, setup: Setup, job: TrainingJob) -> TrainingResult | None:
        """The model of the job's periods, if the method can give it the newly tuned values."""
        old = self.models.get(_dates(job)) if setup.resolved["method"] == self.settings else None
        tuned = job.tuned or {}
        if old is None or (model := setup.method.retuned(old.model, tuned)) is None:
            return None
        return replace(old, model=model, fit=replace(old.fit, model=model, tuned=tuned))

    def keep(
        self, setup: Setup, jobs: Iterable[TrainingJob], models: Iterable[TrainingResult]
    ) -> None:
        """Forget the earlier models, and remember these."""
        self.models = dict(zip(map(_dates, jobs), models, strict=True))
        self.settings = setup.resolved["method"]


def _dates(job: TrainingJob) -> tuple[dt.date, ...]:
    return tuple(example.date for example in (*job.earlier, *job.examples))


def finite(metrics: Mapping[str, float]) -> dict[str, float]:
    """The metrics without the undefined ones, since JSON has no NaN."""
    return {name: float(value) for name, value in metrics.items() if math.isfinite(value)}
