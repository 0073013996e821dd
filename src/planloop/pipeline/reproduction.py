"""Compare a retraining with its repetition."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from planloop.core.results.commands import ArmMetrics, ReproduceResult
from planloop.core.results.record import RunRecord
from planloop.pipeline.history import History
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import TrainingResult
from planloop.workspace.models.storage import REGISTERED, DamagedModelError, load_model
from planloop.workspace.provenance import (
    changed_packages,
    current_environment,
    current_versions,
    read_environment,
)
from planloop.workspace.tracking.artifacts import DamagedRunError, Labels, Predictions, date_of

# Another processor may round differently. This is far below what changes a decision.
_TOLERANCE = {"atol": 1e-5, "rtol": 1e-9}


def with_stored_labels(history: History, record: RunRecord, labels: Labels) -> History:
    """The restored history with the run's own labels. Raises where the two do not match."""
    split = history.split.within(history.periods.keys() - record.unsolved.keys())
    if split != record.split:
        raise DamagedRunError("The restored periods split differently than the run recorded.")
    problem, plans = history.setup.problem, {}
    for date in sorted(history.periods.keys() - record.unsolved.keys()):
        instance, plan = history.periods[date].instance, labels.plans.get(date, {})
        if history.needs_label(date) and not (plan and problem.check(instance, plan).feasible):
            raise DamagedRunError(f"The run's label for {date} is missing or fails the check.")
        plans[date] = plan
    return replace(history, reference=labels.reference, labels=plans)


def prediction_differences(then: Predictions, now: Predictions) -> list[str]:
    """One sentence per model whose predictions changed. A run may keep only its newest."""
    oldest = min(map(date_of, then), default="")
    now = {key: values for key, values in now.items() if date_of(key) >= oldest}
    changes: dict[str, dict[str, float]] = defaultdict(dict)
    for key in sorted(then.keys() | now.keys()):
        comparable = key in then and key in now and then[key].shape == now[key].shape
        if not (comparable and np.allclose(then[key], now[key], equal_nan=True, **_TOLERANCE)):
            model, _, date = key.rpartition(" on ")
            size = np.abs(then[key] - now[key]).max() if comparable else np.inf
            changes[model][date] = float(size)
    return [_sentence(model, sizes) for model, sizes in changes.items()]


def registered_differences(folder: Path, labelled: Labelled, again: TrainingResult) -> list[str]:
    """One sentence if the model that `solve` loads predicts otherwise than the new one."""
    try:
        learned = load_model(folder / REGISTERED, labelled.study.setup.problem)
    except DamagedModelError as error:
        return [f"The registered model cannot be compared: {error}."]

    def key(date: dt.date) -> str:
        return f"the registered model on {date}"

    stored = {
        key(date): learned.method.predict(learned.model, labelled.examples[date].instance)
        for date in again.predictions
    }
    return prediction_differences(stored, {key(d): p for d, p in again.predictions.items()})


def verdict(
    record: RunRecord, folder: Path, differences: list[str], metrics: ArmMetrics
) -> ReproduceResult:
    """The result of `reproduce`. A run is reproduced when there are no differences."""
    return ReproduceResult(
        run=record.run,
        name=record.name,
        reproduced=not differences,
        differences=differences,
        changed_versions=_changed_versions(record, folder),
        metrics={"then": record.metrics, "now": metrics},
        primary_metric=record.primary_metric,
        method=record.method,
    )


def _changed_versions(record: RunRecord, folder: Path) -> dict[str, list[str | None]]:
    """The source files and libraries that differ, each as [then, now]."""
    then, now = record.versions, current_versions()
    if (details := read_environment(folder)) is not None:
        then, now = details | then, current_environment(record.config) | now
    names = sorted(then.keys() | now.keys())
    return {
        name: [then.get(name), now.get(name)] for name in names if then.get(name) != now.get(name)
    } | changed_packages(folder)


def _sentence(model: str, sizes: Mapping[str, float]) -> str:
    largest = max(sizes.values())
    extent = f"by up to {largest:.3g}" if np.isfinite(largest) else "in number"
    return (
        f"The predictions of {model} differ {extent} on {len(sizes)} of the test periods, "
        f"first on {min(sizes)}."
    )
