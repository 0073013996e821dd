"""Writing runs to MLflow: a parent per retraining, and a child per predictor and per arm."""

import datetime as dt
import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param, RunTag

from planloop.core.errors import InputError
from planloop.core.record import RunRecord, flatten
from planloop.core.solving import Json
from planloop.tables.write import write_rows
from planloop.workspace.client import open_client
from planloop.workspace.layout import Workspace
from planloop.workspace.provenance import current_versions

KIND = "planloop.kind"
RETRAINING = "retraining"
PARENT = "mlflow.parentRunId"
PIPELINE = "planloop.pipeline"


@dataclass(frozen=True)
class Run:
    """An open parent run. Files put into `folder` are its artifacts."""

    id: str
    name: str
    pipeline: str
    started: dt.datetime
    data_version: str
    versions: dict[str, str]
    folder: Path


@contextmanager
def tracked_run(
    workspace: Workspace, pipeline: str, config: Json, data_version: str
) -> Iterator[Run]:
    """Open a retraining's run, and close it as finished or failed. Hold the pipeline's lock."""
    client = open_client(workspace)
    experiment = _experiment(client, workspace, pipeline)
    versions = current_versions()
    name = f"{pipeline}-{_next_number(client, experiment)}"
    tags = {KIND: RETRAINING, PIPELINE: pipeline, **flatten(versions, "version.")}
    run = _create(client, experiment, name, tags, flatten(config), data_version)
    folder = workspace.run_folder(pipeline, run)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield Run(run, name, pipeline, dt.datetime.now(dt.UTC), data_version, versions, folder)
    except BaseException as error:
        client.set_tag(run, "reason", f"{type(error).__name__}: {error}"[:2000])
        client.set_terminated(run, "FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    client.set_terminated(run)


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


def _write_periods(results: Mapping[dt.date, Mapping[str, float]], folder: Path) -> None:
    columns = list(dict.fromkeys(name for metrics in results.values() for name in metrics))
    rows = [
        {"date": str(date), **{column: metrics.get(column) for column in columns}}
        for date, metrics in results.items()
    ]
    folder.mkdir(parents=True, exist_ok=True)
    write_rows(rows, folder / "periods.csv")


def _experiment(client: MlflowClient, workspace: Workspace, pipeline: str) -> str:
    found = client.get_experiment_by_name(pipeline)
    location = (workspace.artifacts / pipeline).as_uri()
    if found is None:
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(pipeline, location, kind)
    if found.artifact_location != location:
        raise InputError(
            f"MLflow has an experiment named {pipeline} that planloop did not make. "
            "Rename the experiment or the pipeline."
        )
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    return str(found.experiment_id)


def _next_number(client: MlflowClient, experiment: str) -> int:
    """Counted in a tag, so that a deleted run's name and report are not reused."""
    number = int(client.get_experiment(experiment).tags.get("retrainings", 0)) + 1
    client.set_experiment_tag(experiment, "retrainings", number)
    return number


@contextmanager
def _child(
    client: MlflowClient, record: RunRecord, kind: str, name: str, params: Json
) -> Iterator[str]:
    experiment = client.get_run(record.run).info.experiment_id
    tags = {KIND: kind, PARENT: record.run, **flatten(record.versions, "version.")}
    params = {**flatten(record.config), kind: name, **params}
    run = _create(client, experiment, f"{record.name} {name}", tags, params, record.data_version)
    status = "FAILED"
    try:
        yield run
        status = "FINISHED"
    finally:
        client.set_terminated(run, status)


def _create(
    client: MlflowClient,
    experiment: str,
    name: str,
    tags: dict[str, str],
    params: Json,
    data_version: str,
) -> str:
    tags = {**tags, "data_version": data_version}
    run = str(client.create_run(experiment, tags=tags, run_name=name).info.run_id)
    client.log_batch(run, params=list(_params({**params, "data_version": data_version})))
    source = json.dumps({"uri": "data.dvc"})
    dataset = Dataset("data", data_version.removesuffix(".dir"), "local", source)
    client.log_inputs(run, [DatasetInput(dataset, [InputTag("mlflow.data.context", "history")])])
    return run


def _params(values: Json) -> Iterable[Param]:
    for key, value in values.items():
        yield Param(_safe(key), value if isinstance(value, str) else json.dumps(value))


def _safe(key: str) -> str:
    """A user's column names appear in keys, and MLflow allows few characters there."""
    return "".join(c if c.isalnum() or c in "._- " else "_" for c in key)


def _points(values: Mapping[str, float | None], step: int = 0) -> list[Metric]:
    now = int(time.time() * 1000)
    known = {_safe(name): value for name, value in values.items() if value is not None}
    return [Metric(name, value, now, step) for name, value in known.items()]


def _series(curves: Mapping[str, Sequence[float]]) -> list[Metric]:
    return [
        point
        for name, values in curves.items()
        for step, value in enumerate(values)
        for point in _points({name: value}, step)
    ]
