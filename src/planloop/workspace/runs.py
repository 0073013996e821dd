"""Finding past retrainings in MLflow."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Experiment, Run

from planloop.core.errors import InputError
from planloop.core.results import RunListing
from planloop.workspace.client import open_client
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking import KIND, PARENT, PIPELINE, RETRAINING

_SHORTEST_PREFIX = 6


def list_runs(workspace: Workspace, pipeline: str) -> list[RunListing]:
    """A pipeline's retrainings, newest first."""
    if not workspace.database.exists():
        return []
    client = open_client(workspace)
    experiment = client.get_experiment_by_name(pipeline)
    return [_summary(run) for run in _retrainings(client, experiment)] if experiment else []


def find_run_folder(workspace: Workspace, wanted: str) -> Path:
    """The artifacts of the finished retraining with this name, id, start of an id, or child."""
    matches = list(_matches(workspace, wanted)) if workspace.database.exists() else []
    if len(matches) != 1:
        raise InputError(
            f"{'more than one' if matches else 'no'} run in {workspace.root} matches {wanted!r}. "
            "`planloop runs NAME` lists their names and ids."
        )
    pipeline, run = matches[0]
    if run.info.status != "FINISHED":
        raise InputError(
            f"the run {run.info.run_name} has no results: its status is {run.info.status.lower()}. "
            "Choose a finished one."
        )
    return workspace.run_folder(pipeline, run.info.run_id)


def _matches(workspace: Workspace, wanted: str) -> Iterator[tuple[str, Run]]:
    client = open_client(workspace)
    experiments = client.search_experiments()
    if len(wanted) == 32 and wanted.isascii() and wanted.isalnum():
        ids = [experiment.experiment_id for experiment in experiments]
        for run in client.search_runs(ids, f"attributes.run_id = '{wanted}'"):
            wanted = run.data.tags.get(PARENT, wanted)
    for experiment in experiments:
        for run in _retrainings(client, experiment):
            by_id = len(wanted) >= _SHORTEST_PREFIX and run.info.run_id.startswith(wanted)
            if by_id or run.info.run_name == wanted:
                yield run.data.tags[PIPELINE], run


def _retrainings(client: MlflowClient, experiment: Experiment) -> Iterator[Run]:
    token = None
    while True:
        page = client.search_runs(
            [experiment.experiment_id], f"tags.`{KIND}` = '{RETRAINING}'", page_token=token
        )
        yield from page
        if not (token := page.token):
            return


def _summary(run: Run) -> RunListing:
    tags = run.data.tags
    started = dt.datetime.fromtimestamp(run.info.start_time / 1000, dt.UTC)
    return RunListing(
        run=run.info.run_id,
        name=run.info.run_name,
        started=started.isoformat(timespec="seconds"),
        status=run.info.status.lower(),
        data_version=tags["data_version"],
        promoted=tags.get("decision") == "promoted",
        reason=tags.get("reason"),
        version=int(tags["model_version"]) if "model_version" in tags else None,
        metrics=dict(run.data.metrics),
        primary_metric=tags.get("primary_metric"),
    )
