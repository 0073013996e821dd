"""Record a retraining in MLflow: open its run, register its model, and promote it."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, Self

from prefect import get_client
from prefect.artifacts import create_link_artifact
from prefect.runtime import flow_run

from planloop.core.errors import InputError
from planloop.core.results.commands import RetrainResult
from planloop.core.results.record import RunRecord
from planloop.pipeline.evaluate import publishing, reporting
from planloop.pipeline.history import History
from planloop.pipeline.retraining import Retraining
from planloop.pipeline.train.drift import find_drift
from planloop.pipeline.train.labelling import Labelled
from planloop.tasks.data import OpenPipeline
from planloop.tasks.options import STORE_TASK, log, task
from planloop.workspace.data import versions
from planloop.workspace.failures import store_errors
from planloop.workspace.labels import chosen_baseline
from planloop.workspace.layout import Workspace
from planloop.workspace.models.registry import Registry
from planloop.workspace.presence import running_up
from planloop.workspace.provenance import write_packages
from planloop.workspace.tracking import transfer
from planloop.workspace.tracking.artifacts import summary
from planloop.workspace.tracking.entries import RETRAINING
from planloop.workspace.tracking.lifecycle import Run, tracked_run


@dataclass(frozen=True)
class OpenRun(Run):
    """An MLflow run that ends with its `with` block, as failed if the block raises an error."""

    workspace: Workspace
    is_retraining: bool
    closing: ExitStack

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.closing.__exit__(*error)


@task(task_run_name="track", **STORE_TASK)
def track(
    source: OpenPipeline, history: History, data_version: str, kind: str = RETRAINING
) -> OpenRun:
    """A new MLflow run with the config and the data version. Use it in a `with` statement.

    Another retraining of the pipeline waits until this one has ended.
    """
    workspace, name, config = source.workspace, source.pipeline.name, history.setup.resolved
    with ExitStack() as stack:
        stack.enter_context(workspace.lock(f"{'retrain' if kind == RETRAINING else kind}-{name}"))
        run = stack.enter_context(tracked_run(workspace, name, config, data_version, kind))
        write_packages(run.folder, history.setup.problem, history.base)
        address = f"{_mlflow_ui(workspace)}/#/experiments/{run.experiment}/runs/{run.id}"
        text = f"{run.name} in MLflow"
        create_link_artifact(address, text, key="mlflow-run", description=text)
        log(f"{text}: {address}")
        is_retraining, closing = kind == RETRAINING, stack.pop_all()
    return OpenRun(**vars(run), workspace=workspace, is_retraining=is_retraining, closing=closing)


def name_flow_run(run: Run) -> None:
    """Give the running flow the name of its MLflow run."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(flow_run.id, run.name)


def _mlflow_ui(workspace: Workspace) -> str:
    if (shared := workspace.shared_tracking or "").startswith("http"):
        return shared
    if running := running_up(workspace):
        return running["mlflow"].rstrip("/")
    return f"http://127.0.0.1:{workspace.site.mlflow.port}"


@task(task_run_name="push", **STORE_TASK)
def push(run: OpenRun) -> None:
    """Send the run's data version to the DVC remote, if the workspace has one."""
    versions.push(run.workspace, run.data_version)


@task(task_run_name="register", **STORE_TASK)
def register(run: OpenRun, retraining: Retraining) -> RunRecord:
    """Store the candidate as a new model version, and write the run's metrics and report.

    A refused candidate is registered too, so that it can be inspected.
    """
    if not retraining.trials:
        raise InputError("register: the candidate has no results yet. Call `evaluate` first.")
    retraining = replace(retraining, drift=find_drift(retraining.labelled.history))
    with store_errors():
        record = publishing.register(run.workspace, run, retraining)
        publishing.package(run.workspace, record)
        reporting.report(run.workspace, record, retraining)
        transfer.upload(run.workspace, run.pipeline, run.id)
    _keep_baseline(run, retraining.labelled)
    log(f"version {record.version}")
    return record


def _keep_baseline(run: OpenRun, labelled: Labelled) -> None:
    """For `solve`, whatever the gate decides. An experiment's choice replaces none."""
    file, arm = chosen_baseline(run.workspace, run.pipeline), labelled.study.baseline_arm
    if arm and not (labelled.history.is_experiment and file.read()):
        file.write({"arm": arm, "previous": labelled.test[-1].plan})


@task(task_run_name="promote", **STORE_TASK)
def promote(run: OpenRun, record: RunRecord) -> RetrainResult:
    """Make the registered version the champion, if the gate accepted it.

    Returns what `planloop retrain --json` prints.
    """
    with store_errors():
        if record.decision.promoted:
            Registry(run.workspace, run.pipeline).promote(record.version)
        elif record.decision.withdraws:
            Registry(run.workspace, run.pipeline).withdraw()
    log("promoted" if record.decision.promoted else "not promoted")
    return summary(run.workspace, record)
