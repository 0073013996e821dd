"""Retrain. Input is checked first, since a server takes seconds to start."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module

from planloop.api.arguments import Overrides, PathLike
from planloop.core.console import failure_text, say
from planloop.core.errors import InputError
from planloop.core.results.commands import RetrainAllResult, RetrainResult
from planloop.pipeline.history import pipeline_at
from planloop.pipeline.ingest.preparing import examined
from planloop.pipeline.weekly.due import checked_workers, run_lock
from planloop.pipeline.weekly.ending import report_killed_runs
from planloop.runtime.session import flow_session
from planloop.workspace.data.versions import resolve_version
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import read_config


def retrain(
    name: str,
    *,
    data_version: str | None = None,
    overrides: Overrides | None = None,
    workspace: PathLike | None = None,
) -> RetrainResult:
    """Label, train, compare the arms on the newest periods, and promote if the gate agrees."""
    found = Workspace.find(workspace)
    version = None if data_version is None else resolve_version(found, data_version)
    report_killed_runs(found)
    with run_lock(found, name):
        workers = _checked_workers(found, name, version, overrides)
        with flow_session(found, partial(import_module, "planloop.flows.retrain")):
            return run_flow(found, name, version, overrides, workers)


def retrain_all(
    *, overrides: Overrides | None = None, workspace: PathLike | None = None
) -> RetrainAllResult:
    """Retrain every pipeline. One that fails is listed under `errors`, and stops no other."""
    found = Workspace.find(workspace)
    names = all_pipelines(found)
    report_killed_runs(found)

    result = RetrainAllResult(pipelines={}, errors={})
    with flow_session(found):
        for name in names:
            say(f"Retraining {name}")
            try:
                with run_lock(found, name):
                    workers = _checked_workers(found, name, None, overrides)
                    result["pipelines"][name] = run_flow(found, name, None, overrides, workers)
            except Exception as error:
                result["errors"][name] = failure_text(error)
    return result


def retrain_each(
    workspace: Workspace, names: Sequence[str], overrides: Overrides | None
) -> dict[str, RetrainResult]:
    """Retrain these pipelines with one server, once all of them are found fit for it."""
    workers = {name: _checked_workers(workspace, name, None, overrides) for name in names}
    results = {}
    with flow_session(workspace):
        for name in names:
            say(f"Retraining {name}")
            with run_lock(workspace, name):
                results[name] = run_flow(workspace, name, None, overrides, workers[name])
    return results


def all_pipelines(workspace: Workspace) -> list[str]:
    """The names of the workspace's pipelines. Raises `InputError` if it has none."""
    if not (names := workspace.pipelines()):
        raise InputError(f"{workspace.root} has no pipeline. Make one with `planloop new`.")
    return names


def _checked_workers(
    workspace: Workspace, name: str, data_version: str | None, overrides: Overrides | None
) -> int | None:
    """The config's `workers`, provided that the config is valid and the history can be split."""
    config = read_config(workspace, name, overrides)
    with pipeline_at(workspace, name, config, data_version) as pipeline:
        return examined(workspace, pipeline, checked_workers)


def run_flow(
    workspace: Workspace,
    name: str,
    data_version: str | None,
    overrides: Overrides | None,
    workers: int | None,
) -> RetrainResult:
    """Run the retraining flow. Call this inside `flow_session`, in the pipeline's turn."""
    from planloop.flows.retrain import retrain as flow
    from planloop.runtime.workers.runner import on_workers

    run = on_workers(flow, workspace, workers)
    return run(str(workspace.root), name, data_version, dict(overrides or {}))
