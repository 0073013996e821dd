"""The files that a run keeps so that it can be reproduced."""

import datetime as dt
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from planloop.core.errors import InputError
from planloop.core.results.commands import Breach, GridPoint, GridResult, RetrainResult
from planloop.core.results.record import GridRecord, RunRecord, Stored
from planloop.core.solving import Plan
from planloop.workspace.files import write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.label_months import joined_labels

Predictions = Mapping[str, NDArray[np.float64]]
"""By model and period, as `MODEL on DATE`."""

# So many predictions tell any two trainings apart, and more would only take room in each run.
_ENOUGH_VALUES = 5000


class DamagedRunError(InputError):
    """A file that a run kept is missing or unreadable."""


class Labels(Stored):
    """A run's reference plan and labels. They are kept, since a timed solve does not repeat."""

    reference: Plan
    plans: dict[dt.date, Plan]


def write_run_files(
    folder: Path, record: RunRecord, labels: Labels, predictions: Predictions
) -> None:
    """Store a retraining's record, labels and predictions in its folder."""
    write_text(folder / "record.json", record.model_dump_json())
    write_text(folder / "labels.json", labels.model_dump_json())
    np.savez_compressed(
        folder / "predictions.npz", allow_pickle=False, **newest_predictions(predictions)
    )


def date_of(key: str) -> str:
    """The period that a key of `Predictions` names."""
    return key.rpartition(" on ")[2]


def newest_predictions(predictions: Predictions) -> Predictions:
    """Those of the newest periods, until `_ENOUGH_VALUES` are kept."""
    kept: dict[str, NDArray[np.float64]] = {}
    for _, keys in groupby(sorted(predictions, key=date_of, reverse=True), date_of):
        if sum(values.size for values in kept.values()) >= _ENOUGH_VALUES:
            break
        kept |= {key: predictions[key] for key in keys}
    return kept


def read_record(folder: Path) -> RunRecord:
    """The record in a run's folder. Raises `DamagedRunError` if it cannot be read."""
    with _reading(folder / "record.json") as path:
        return RunRecord.model_validate_json(path.read_bytes())


def read_labels(folder: Path) -> Labels:
    """The labels in a run's folder. Raises `DamagedRunError` if they cannot be read."""
    with _reading(folder / "labels.json"):
        return Labels.model_validate_json(joined_labels(folder))


def read_predictions(folder: Path) -> Predictions:
    """The predictions in a run's folder. Raises `DamagedRunError` if they cannot be read."""
    with _reading(folder / "predictions.npz") as path, np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def summary(workspace: Workspace, record: RunRecord) -> RetrainResult:
    """A retraining's record in the form that the API returns."""
    return RetrainResult(
        run=record.run,
        name=record.name,
        pipeline=record.pipeline,
        data_version=record.data_version,
        promoted=record.decision.promoted,
        reason=record.decision.reason,
        version=record.version,
        split=record.spans,
        metrics=record.metrics,
        primary_metric=record.primary_metric,
        labels=record.labels,
        synthetic_periods=record.synthetic_periods,
        report=str(workspace.report_path(record.name)),
        withdrawn=record.champion_before if record.decision.withdraws else None,
        grid=_grid_summary(record.grid) if record.grid else None,
        method=record.method,
        breaches=cast(list[Breach], record.breaches),
        seeds=record.decision.seeds,
        warnings=record.warnings,
    )


def _grid_summary(grid: GridRecord) -> GridResult:
    points = [
        GridPoint(values=p.values, predictor=p.predictor, metrics=p.metrics, fault=p.fault)
        for p in grid.points
    ]
    return GridResult(winner=grid.points[grid.winner].values, points=points)


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise DamagedRunError(f"{path} is missing or damaged. Restore it from a backup.") from error
