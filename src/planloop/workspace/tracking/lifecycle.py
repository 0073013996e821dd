"""Open and close runs in MLflow, each in the experiment of its pipeline."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Param

from planloop.core.errors import InputError, PlanloopError
from planloop.core.results.record import flatten
from planloop.core.secrecy.errors import scrub_error
from planloop.core.secrecy.text import scrub
from planloop.core.solving import Json
from planloop.workspace.failures import StoreError, store_errors
from planloop.workspace.files import digest
from planloop.workspace.layout import Workspace
from planloop.workspace.provenance import (
    commit_tags,
    current_versions,
    version_tags,
    write_environment,
)
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.closing import close_run
from planloop.workspace.tracking.entries import KIND, NAME, OPENING, PIPELINE, RETRAINING
from planloop.workspace.tracking.local.copies import keep_copy
from planloop.workspace.tracking.local.health import require_sound
from planloop.workspace.tracking.open_runs import close_abandoned_runs, opening
from planloop.workspace.tracking.shared_store import experiments_of

_MAX_REASON_LENGTH = 2000
_MAX_KEY_LENGTH = 200

ValueT = TypeVar("ValueT")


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
    experiment: str


@contextmanager
def tracked_run(
    workspace: Workspace, pipeline: str, config: Json, data_version: str, kind: str = RETRAINING
) -> Iterator[Run]:
    """Open a run, close it as finished or failed, and then renew the database's copy.

    The caller must hold the pipeline's lock for this kind of run.
    """
    if not workspace.shared_tracking:
        require_sound(workspace)
    close_abandoned_runs(workspace)
    with store_errors(), opening(workspace) as (token, note):
        client = open_client(workspace)
        experiment = experiment_of(client, workspace, pipeline)
        stem = pipeline if kind == RETRAINING else f"{pipeline}-{kind}"
        name = f"{stem}-{next_number(client, experiment, kind, _last_report(workspace, stem))}"
        versions = current_versions()
        tags = {KIND: kind, PIPELINE: pipeline, NAME: name, OPENING: token}
        tags |= {**version_tags(versions), "mlflow.source.name": f"planloop {kind}"}
        tags |= commit_tags(workspace)
        run = create_run(client, experiment, name, tags, flatten(config), data_version)
        folder, now = workspace.run_folder(pipeline, run), dt.datetime.now(dt.UTC)
        try:
            write_environment(folder, config)
            yield Run(run, name, pipeline, now, data_version, versions, folder, experiment)
        except BaseException as error:
            scrub_error(error)  # In place, since a user's own flow passes it on to Prefect.
            # Where the store or the disk is the fault, the note stays, and closes the run later.
            with suppress(StoreError), store_errors():
                status = "FAILED" if isinstance(error, Exception) else "KILLED"
                close_run(open_client(workspace), experiment, run, status, _reason(error))
                note.unlink()
                keep_copy(workspace)
            raise
        open_client(workspace).set_terminated(run)
        note.unlink()
    keep_copy(workspace)


def _reason(error: BaseException) -> str:
    if not isinstance(error, Exception) and not str(error):
        return "It was interrupted, as by Ctrl-C or a shutdown."
    text = str(error) if isinstance(error, PlanloopError) else f"{type(error).__name__}: {error}"
    return scrub(text).rstrip(": ")[:_MAX_REASON_LENGTH]


def create_run(
    client: MlflowClient,
    experiment: str,
    name: str,
    tags: dict[str, str],
    params: Json,
    data_version: str,
) -> str:
    """Start a run with its parameters and its data version, and return its id."""
    tags = {**tags, "data_version": data_version}
    run = str(client.create_run(experiment, tags=tags, run_name=name).info.run_id)
    client.log_batch(run, params=list(_params({**params, "data_version": data_version})))
    source = json.dumps({"uri": "data.dvc"})
    dataset = Dataset("data", data_version.removesuffix(".dir"), "local", source)
    client.log_inputs(run, [DatasetInput(dataset, [InputTag("mlflow.data.context", "history")])])
    return run


def _params(values: Json) -> Iterable[Param]:
    for key, value in with_safe_keys(values).items():
        yield Param(key, value if isinstance(value, str) else json.dumps(value))


def with_safe_keys(values: Mapping[str, ValueT]) -> dict[str, ValueT]:
    """The values under keys that MLflow takes. Keys that would become one get a hash each."""
    safe = {key: safe_key(key)[:_MAX_KEY_LENGTH] for key in values}
    counts = Counter(safe.values())
    return {
        new if new == key or counts[new] == 1 else f"{new}-{digest(key)[:6]}": values[key]
        for key, new in safe.items()
    }


def safe_key(key: str) -> str:
    """The key with `_` for each character that MLflow refuses, as a user's column may have."""
    return "".join(c if c.isalnum() or c in "._- " else "_" for c in key)


def experiment_of(client: MlflowClient, workspace: Workspace, pipeline: str) -> str:
    """The id of the pipeline's experiment, which is created or restored if need be."""
    own = (workspace.artifacts / pipeline).as_uri()
    made = [
        each
        for each in experiments_of(client, workspace, pipeline)
        if PIPELINE in each.tags or each.artifact_location == own
    ]
    if not made and client.get_experiment_by_name(pipeline):
        raise InputError(
            f"MLflow has an experiment named {pipeline} that planloop did not make for this "
            "pipeline. Rename the experiment or the pipeline."
        )
    if not made:
        tags = {"mlflow.experimentKind": "custom_model_development", PIPELINE: pipeline}
        return client.create_experiment(pipeline, _location(workspace, pipeline), tags)
    found = made[0]
    if found.lifecycle_stage == "deleted":
        client.restore_experiment(found.experiment_id)
    _require_writable(workspace, pipeline, found.artifact_location)
    return str(found.experiment_id)


def next_number(client: MlflowClient, experiment: str, kind: str, least: int) -> int:
    """Count one more run of this kind, and return the count, which is above `least`.

    It is kept in a tag, so that a deleted run's name and report are not reused.
    """
    number = max(int(client.get_experiment(experiment).tags.get(f"{kind}s", 0)), least) + 1
    client.set_experiment_tag(experiment, f"{kind}s", number)
    return number


def _last_report(workspace: Workspace, stem: str) -> int:
    """The highest number of a report. A restored database may not know its run."""
    pattern = workspace.report_path(f"{stem}-*")
    numbers = (path.stem.removeprefix(f"{stem}-") for path in pattern.parent.glob(pattern.name))
    return max(map(int, filter(str.isdecimal, numbers)), default=0)


def _location(workspace: Workspace, pipeline: str) -> str | None:
    """None leaves it to the tracking server."""
    if named := workspace.address("mlflow.artifacts"):
        root = named.rstrip("/") if "://" in named else (workspace.root / named).resolve().as_uri()
        return f"{root}/{pipeline}"
    if not (shared := workspace.shared_tracking):
        return (workspace.artifacts / pipeline).as_uri()
    if not shared.startswith("http"):
        raise InputError(
            f"{workspace.place('mlflow.artifacts')}: a database holds no files. "
            "Name a bucket or a folder that all machines reach, such as s3://bucket/runs."
        )
    return None


def _require_writable(workspace: Workspace, pipeline: str, location: str) -> None:
    own = (workspace.artifacts / pipeline).as_uri()
    if (
        workspace.shared_tracking
        and location != own
        and f"/mlruns/artifacts/{pipeline}" in location
    ):
        raise InputError(
            f"The runs of {pipeline} keep their files in another workspace ({location}). "
            "Retrain it there, or give this pipeline another name."
        )
