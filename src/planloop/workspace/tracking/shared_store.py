"""Reading through MLflow's client: the only way to a tracking server or to PostgreSQL."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Experiment, Run, ViewType
from mlflow.entities.model_registry import RegisteredModel
from mlflow.exceptions import MlflowException

from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.entries import (
    CHAMPION,
    KIND,
    PARENT,
    PIPELINE,
    RETRAINING,
    ModelVersion,
    Registered,
    RunEntry,
    is_withdrawn,
)

_NOT_FOUND = "RESOURCE_DOES_NOT_EXIST"
_RUNS_PER_SEARCH = 50


@store_errors()
def registered(workspace: Workspace, pipeline: str) -> Registered:
    """A pipeline's model versions, and which of them is the champion."""
    client = open_client(workspace)
    model = registered_model(client, workspace, pipeline)
    if model is None:
        return Registered()
    versions = {
        int(each.version): ModelVersion(int(each.version), each.run_id, each.tags["data_version"])
        for each in versions_of(client, model.name)
        if "data_version" in each.tags
    }
    champion = model.aliases.get(CHAMPION)
    return Registered(versions, int(champion) if champion else None, is_withdrawn(model.tags))


@store_errors()
def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """A pipeline's retrainings, newest first."""
    client = open_client(workspace)
    return _retrainings(client, experiments_of(client, workspace, pipeline))


@store_errors()
def all_retrainings(workspace: Workspace) -> list[RunEntry]:
    """The retrainings of every pipeline in the store."""
    client = open_client(workspace)
    return _retrainings(client, list(every_page(client.search_experiments, ViewType.ALL)))


@store_errors()
def parent_or_self(workspace: Workspace, run: str) -> str:
    """The parent's id where `run` is a child run's whole id, and otherwise `run` itself."""
    if not re.fullmatch("[0-9a-f]{32}", run):
        return run
    try:
        return str(open_client(workspace).get_run(run).data.tags.get(PARENT, run))
    except MlflowException as error:
        if error.error_code == _NOT_FOUND:
            return run
        raise


def experiments_of(client: MlflowClient, workspace: Workspace, pipeline: str) -> list[Experiment]:
    """The pipeline's experiments, newest first, even if they were renamed or deleted."""
    own = (workspace.artifacts / pipeline).as_uri()
    return [
        each
        for each in every_page(client.search_experiments, ViewType.ALL)
        if each.tags.get(PIPELINE, each.name) == pipeline or each.artifact_location == own
    ]


def registered_model(
    client: MlflowClient, workspace: Workspace, pipeline: str
) -> RegisteredModel | None:
    """The pipeline's registered model, even if it was renamed. None before its first version."""
    try:
        return client.get_registered_model(pipeline)
    except MlflowException as error:
        if error.error_code != _NOT_FOUND:
            raise
    runs = _retrainings(client, experiments_of(client, workspace, pipeline))
    ids = [f"'{run.id}'" for run in runs if "model_version" in run.tags][:_RUNS_PER_SEARCH]
    versions = client.search_model_versions(f"run_id IN ({', '.join(ids)})") if ids else []
    # A later one is a copy that someone has registered under another name.
    first = min(versions, key=lambda each: each.creation_timestamp, default=None)
    return client.get_registered_model(first.name) if first else None


def versions_of(client: MlflowClient, model: str) -> Iterator[Any]:
    """MLflow's versions of the registered model with this name."""
    quote = '"' if "'" in model else "'"
    return every_page(client.search_model_versions, f"name = {quote}{model}{quote}")


def every_page(search: Callable[..., Any], *arguments: Any, **options: Any) -> Iterator[Any]:
    """All results of one of the MLflow client's paged searches."""
    token = None
    while True:
        page = search(*arguments, page_token=token, **options)
        yield from page
        if not (token := page.token):
            return


def _retrainings(client: MlflowClient, experiments: list[Experiment]) -> list[RunEntry]:
    """Deleting an experiment marks all of its runs as deleted, and those still count."""
    stages = {each.experiment_id: each.lifecycle_stage for each in experiments}
    wanted = f"tags.`{KIND}` = '{RETRAINING}'"
    runs = every_page(client.search_runs, list(stages), wanted, ViewType.ALL) if stages else ()
    return [
        _entry(run) for run in runs if run.info.lifecycle_stage == stages[run.info.experiment_id]
    ]


def _entry(run: Run) -> RunEntry:
    info = run.info
    metrics = {name: value for name, value in run.data.metrics.items() if not math.isnan(value)}
    return RunEntry(
        info.run_id, info.run_name, info.start_time, info.status, run.data.tags, metrics
    )
