"""Reading through MLflow's client: the only way to a tracking server or to PostgreSQL."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Run
from mlflow.entities.model_registry import RegisteredModel
from mlflow.exceptions import MlflowException

from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.entries import (
    CHAMPION,
    EARLIER,
    KIND,
    PARENT,
    RETRAINING,
    ModelVersion,
    Registered,
    RunEntry,
)

_NOT_FOUND = "RESOURCE_DOES_NOT_EXIST"


@store_errors()
def registered(workspace: Workspace, pipeline: str) -> Registered:
    """A pipeline's model versions, and which of them is the champion."""
    client = open_client(workspace)
    model = registered_model(client, pipeline)
    if model is None:
        return Registered()
    versions = {
        int(each.version): ModelVersion(int(each.version), each.run_id, each.tags["data_version"])
        for each in every_page(client.search_model_versions, f"name = '{pipeline}'")
        if "data_version" in each.tags
    }
    champion = model.aliases.get(CHAMPION)
    return Registered(versions, int(champion) if champion else None, bool(model.tags.get(EARLIER)))


@store_errors()
def retrainings(workspace: Workspace, pipeline: str) -> list[RunEntry]:
    """A pipeline's retrainings, newest first."""
    client = open_client(workspace)
    experiment = client.get_experiment_by_name(pipeline)
    return _retrainings(client, [experiment.experiment_id]) if experiment else []


@store_errors()
def all_retrainings(workspace: Workspace) -> list[RunEntry]:
    """The retrainings of every pipeline in the store."""
    client = open_client(workspace)
    experiments = every_page(client.search_experiments)
    return _retrainings(client, [each.experiment_id for each in experiments])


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


def registered_model(client: MlflowClient, pipeline: str) -> RegisteredModel | None:
    """MLflow's registered model of this pipeline, or None before its first version."""
    try:
        return client.get_registered_model(pipeline)
    except MlflowException as error:
        if error.error_code == _NOT_FOUND:
            return None
        raise


def every_page(search: Callable[..., Any], *arguments: Any, **options: Any) -> Iterator[Any]:
    """All results of one of the MLflow client's paged searches."""
    token = None
    while True:
        page = search(*arguments, page_token=token, **options)
        yield from page
        if not (token := page.token):
            return


def _retrainings(client: MlflowClient, experiments: list[str]) -> list[RunEntry]:
    wanted = f"tags.`{KIND}` = '{RETRAINING}'"
    return list(map(_entry, every_page(client.search_runs, experiments, wanted)))


def _entry(run: Run) -> RunEntry:
    info = run.info
    metrics = {name: value for name, value in run.data.metrics.items() if not math.isnan(value)}
    return RunEntry(
        info.run_id, info.run_name, info.start_time, info.status, run.data.tags, metrics
    )
