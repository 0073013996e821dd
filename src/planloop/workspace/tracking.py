"""Opening and closing runs in MLflow."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Param

from planloop.core.errors import InputError
from planloop.core.record import flatten
from planloop.core.solving import Json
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
    run = create_run(client, experiment, name, tags, flatten(config), data_version)
    folder = workspace.run_folder(pipeline, run)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield Run(run, name, pipeline, dt.datetime.now(dt.UTC), data_version, versions, folder)
    except BaseException as error:
        client.set_tag(run, "reason", f"{type(error).__name__}: {error}"[:2000])
        client.set_terminated(run, "FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    client.set_terminated(run)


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


def create_run(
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
        yield Param(safe_key(key), value if isinstance(value, str) else json.dumps(value))


def safe_key(key: str) -> str:
    """A user's column names appear in keys, and MLflow allows few characters there."""
    return "".join(c if c.isalnum() or c in "._- " else "_" for c in key)
