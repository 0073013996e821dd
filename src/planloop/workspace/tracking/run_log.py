"""What a retraining found, in MLflow: its metrics, and a child run per point, predictor and arm."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag

from planloop.config.document import Document
from planloop.core.results.record import GridRecord, RunRecord, as_text, flatten
from planloop.core.solving import Json
from planloop.tables.files.write import write_rows
from planloop.workspace.layout import Workspace
from planloop.workspace.provenance import version_tags
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.entries import KIND, PARENT
from planloop.workspace.tracking.lifecycle import create_run, with_safe_keys
from planloop.workspace.tracking.transfer import upload

_MAX_NAME_LENGTH = 200
# For each arm. A point takes 270 bytes in MLflow's database, and `periods.csv` has all values.
_MAX_POINTS = 80


def log_record(workspace: Workspace, record: RunRecord) -> None:
    """Log a retraining's metrics and decision to its run, and add its child runs."""
    client = open_client(workspace)
    _log_parent(client, record)
    experiment = client.get_run(record.run).info.experiment_id
    # A try that failed halfway may have left some children.
    for stale in client.search_runs([experiment], f"tags.`{PARENT}` = '{record.run}'"):
        client.delete_run(stale.info.run_id)
    children = _ChildRuns(client, experiment, record)
    if record.grid:
        _log_grid(children, record.grid)
    config, metrics = flatten(record.trained_config), record.metrics
    for name, predictor in record.predictors.items():
        params = {**config, "predictor": name, **flatten(predictor.tuned, "tuned.")}
        children.add(
            "predictor",
            name,
            params,
            _mlflow_metrics(predictor.metrics) + _series(predictor.curves),
        )
    for arm, results in record.results.items():
        per_period = _per_period(record, results)
        child = children.add(
            "arm", arm, {**config, "arm": arm}, _mlflow_metrics(metrics[arm]) + per_period
        )
        if results:
            _write_periods(results, workspace.run_folder(record.pipeline, child))
            upload(workspace, record.pipeline, child)


def _per_period(record: RunRecord, results: Mapping[dt.date, Mapping[str, float]]) -> list[Metric]:
    """An arm's series over the test periods: the primary metric's, and the others that fit."""
    names = dict.fromkeys([record.primary_metric, *(n for own in results.values() for n in own)])
    kept = list(names)[: max(1, _MAX_POINTS // len(record.split.test))]
    return [
        point
        for step, date in enumerate(record.split.test)
        for point in _mlflow_metrics(
            {f"period_{name}": results.get(date, {}).get(name) for name in kept}, step
        )
    ]


def _log_parent(client: MlflowClient, record: RunRecord) -> None:
    """It has the candidate's metrics, to compare weeks by."""
    metrics, promoted = record.metrics, record.decision.promoted
    seeds = record.decision.seeds
    baseline = {f"baseline_{name}": value for name, value in metrics["baseline"].items()}
    figures = {**metrics["candidate"], **record.predictors[record.chosen].metrics, **baseline}
    tags = {
        "decision": "promoted" if promoted else "refused",
        "reason": record.decision.reason,
        "mlflow.note.content": f"{'Promoted' if promoted else 'Refused'}. {record.decision.reason}",
        "model_version": record.version,
        "predictor": record.chosen,
        "method": record.method,
        "primary_metric": record.primary_metric,
        "synthetic_periods": record.synthetic_periods,
        **{f"split.{part}": " to ".join(span) for part, span in record.spans.items()},
    }
    if record.warnings:
        tags["warnings"] = " ".join(record.warnings)[:2000]
    if record.baseline:
        tags["baseline"] = record.baseline
    if drift := record.drift:
        figures["drifted_quantities"] = len(drift.drifted) if drift.testable else None
        for each in drift.quantities:
            figures |= {f"drift_shift.{each.name}": each.shift, f"drift_p.{each.name}": each.p}
        if drift.drifted:
            tags["drift"] = ", ".join(each.name for each in drift.drifted)[:2000]
    winner = record.grid.points[record.grid.winner].values if record.grid else {}
    params = with_safe_keys({f"winner.{key}": as_text(value) for key, value in winner.items()})
    client.log_batch(
        record.run,
        metrics=_mlflow_metrics({**figures, "promoted": float(promoted), "seeds": seeds}),
        params=[Param(key, text) for key, text in params.items()],
        tags=[RunTag(key, str(value)) for key, value in tags.items()],
    )


@dataclass(frozen=True)
class _ChildRuns:
    """The children of one retraining."""

    client: MlflowClient
    experiment: str
    record: RunRecord

    def add(
        self,
        kind: str,
        name: str,
        params: Json,
        metrics: Sequence[Metric],
        tags: Mapping[str, str] | None = None,
        status: str = "FINISHED",
    ) -> str:
        record = self.record
        tags = {KIND: kind, PARENT: record.run, **version_tags(record.versions), **(tags or {})}
        title = f"{record.name} {name}"[:_MAX_NAME_LENGTH]
        run = create_run(self.client, self.experiment, title, tags, params, record.data_version)
        if metrics:
            self.client.log_batch(run, metrics=metrics)
        self.client.set_terminated(run, status)
        return run


def _log_grid(children: _ChildRuns, grid: GridRecord) -> None:
    """The points' parameters differ in nothing but their values, so that MLflow picks those out."""
    config = Document({**children.record.config, "grid": {}})
    for index, point in enumerate(grid.points):
        tags = {"winner": str(index == grid.winner).lower()}
        if point.predictor:
            tags["predictor"] = point.predictor
        if point.fault:
            tags |= {"reason": point.fault, "mlflow.note.content": point.fault}
        params = flatten(config.override(point.values).values)
        status = "FINISHED" if point.predictor else "FAILED"
        children.add("point", point.name, params, _mlflow_metrics(point.metrics), tags, status)


def _write_periods(results: Mapping[dt.date, Mapping[str, float]], folder: Path) -> None:
    columns = list(dict.fromkeys(name for metrics in results.values() for name in metrics))
    rows = [
        {"date": str(date), **{column: metrics.get(column) for column in columns}}
        for date, metrics in results.items()
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_rows(rows, folder / "periods.csv")


def _mlflow_metrics(values: Mapping[str, float | None], step: int = 0) -> list[Metric]:
    now = int(time.time() * 1000)
    named = with_safe_keys(values)
    return [Metric(name, value, now, step) for name, value in named.items() if value is not None]


def _series(curves: Mapping[str, Sequence[float]]) -> list[Metric]:
    return [
        point
        for name, values in curves.items()
        for step, value in enumerate(values)
        for point in _mlflow_metrics({name: value}, step)
    ]
