"""What a retraining found, in MLflow: its metrics, and a child run per predictor and per arm."""

import datetime as dt
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, RunTag

from planloop.core.record import RunRecord, flatten
from planloop.core.solving import Json
from planloop.tables.write import write_rows
from planloop.workspace.client import open_client
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking import KIND, PARENT, create_run, safe_key
from planloop.workspace.transfer import upload


def log_record(workspace: Workspace, record: RunRecord) -> None:
    """Log what the run found. The parent has the candidate's metrics, to compare weeks by."""
    client = open_client(workspace)
    metrics = record.metrics
    baseline = {f"baseline_{name}": value for name, value in metrics["baseline"].items()}
    promoted = record.decision.promoted
    outcome = {
        "decision": "promoted" if promoted else "refused",
        "reason": record.decision.reason,
        "mlflow.note.content": record.decision.reason,
        "model_version": record.version,
        "predictor": record.chosen,
        "primary_metric": record.primary_metric,
        "synthetic_periods": record.synthetic_periods,
        **{f"split.{part}": " to ".join(span) for part, span in record.spans.items()},
    }
    summary = {**metrics["candidate"], **record.predictors[record.chosen].metrics, **baseline}
    client.log_batch(
        record.run,
        metrics=_points({**summary, "promoted": float(promoted)}),
        tags=[RunTag(key, str(value)) for key, value in outcome.items()],
    )
    for name, predictor in record.predictors.items():
        tuned = flatten(predictor.tuned, "tuned.")
        with _child(client, record, "predictor", name, tuned) as child:
            points = _points(predictor.metrics) + _series(predictor.curves)
            client.log_batch(child, metrics=points)
    for arm, results in record.results.items():
        with _child(client, record, "arm", arm, {}) as child:
            per_period = [
                point
                for step, date in enumerate(record.split.test)
                for point in _points(flatten(results.get(date, {}), "period_"), step)
            ]
            client.log_batch(child, metrics=_points(metrics[arm]) + per_period)
            if results:
                _write_periods(results, workspace.run_folder(record.pipeline, child))
                upload(workspace, record.pipeline, child)


def _write_periods(results: Mapping[dt.date, Mapping[str, float]], folder: Path) -> None:
    columns = list(dict.fromkeys(name for metrics in results.values() for name in metrics))
    rows = [
        {"date": str(date), **{column: metrics.get(column) for column in columns}}
        for date, metrics in results.items()
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_rows(rows, folder / "periods.csv")


@contextmanager
def _child(
    client: MlflowClient, record: RunRecord, kind: str, name: str, params: Json
) -> Iterator[str]:
    experiment = client.get_run(record.run).info.experiment_id
    tags = {KIND: kind, PARENT: record.run, **flatten(record.versions, "version.")}
    params = {**flatten(record.config), kind: name, **params}
    run = create_run(client, experiment, f"{record.name} {name}", tags, params, record.data_version)
    status = "FAILED"
    try:
        yield run
        status = "FINISHED"
    finally:
        client.set_terminated(run, status)


def _points(values: Mapping[str, float | None], step: int = 0) -> list[Metric]:
    now = int(time.time() * 1000)
    known = {safe_key(name): value for name, value in values.items() if value is not None}
    return [Metric(name, value, now, step) for name, value in known.items()]


def _series(curves: Mapping[str, Sequence[float]]) -> list[Metric]:
    return [
        point
        for name, values in curves.items()
        for step, value in enumerate(values)
        for point in _points({name: value}, step)
    ]
