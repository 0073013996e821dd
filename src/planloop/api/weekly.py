"""A scheduled run without `planloop up`. It starts a server only where it retrains."""

from typing import overload

from planloop.api.arguments import Overrides, PathLike
from planloop.api.training import all_pipelines, run_flow
from planloop.core.console import failure_text, say
from planloop.core.results.weekly import ScheduledAllResult, ScheduledResult
from planloop.core.warnings import reporting
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.pipeline.weekly.due import check_due
from planloop.pipeline.weekly.ending import conclude, scheduled_run
from planloop.runtime.session import flow_session
from planloop.workspace.inbox_files import Inbox
from planloop.workspace.layout import Workspace


@overload
def retrain_scheduled(
    name: str, *, overrides: Overrides | None = None, workspace: PathLike | None = None
) -> ScheduledResult: ...
@overload
def retrain_scheduled(
    name: None = None, *, overrides: Overrides | None = None, workspace: PathLike | None = None
) -> ScheduledAllResult: ...
def retrain_scheduled(
    name: str | None = None,
    *,
    overrides: Overrides | None = None,
    workspace: PathLike | None = None,
) -> ScheduledResult | ScheduledAllResult:
    """Ingest the inbox, and retrain if the data or the config has changed.

    Without a name, do so for every pipeline. One that fails is listed under `errors`.
    """
    found = Workspace.find(workspace)
    if name is not None:
        return _scheduled(found, name, overrides)

    _point_out_strays(found)
    result = ScheduledAllResult(pipelines={}, errors={})
    for each in all_pipelines(found):
        try:
            result["pipelines"][each] = _scheduled(found, each, overrides)
        except Exception as error:
            result["errors"][each] = failure_text(error)
    return result


def _point_out_strays(workspace: Workspace) -> None:
    inboxes = [workspace.inbox(name) for name in all_pipelines(workspace)]
    for stray in Inbox(inboxes[0].parent).entries():
        if stray not in inboxes:
            say(f"{stray} is in no pipeline's inbox, so it is not read. Move it to inbox/NAME.")


def _scheduled(workspace: Workspace, name: str, overrides: Overrides | None) -> ScheduledResult:
    with scheduled_run(workspace, name, overrides):
        with reporting() as warnings:
            inbox = ingest_inbox(workspace, name, overrides)
        need = check_due(workspace, name, overrides)
        if not need.due:
            return conclude(workspace, name, inbox, warnings, need)
        say(f"Retraining {name}")
        with flow_session(workspace):
            retraining = run_flow(workspace, name, None, overrides, need.workers)
        return conclude(workspace, name, inbox, warnings, need, retraining)
