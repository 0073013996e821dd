"""Repeat a retraining."""

from planloop.api.arguments import PathLike
from planloop.core.results import ReproduceResult
from planloop.flows.session import flow_session
from planloop.workspace.artifacts import read_record
from planloop.workspace.layout import Workspace


def reproduce(run: str, *, workspace: PathLike | None = None) -> ReproduceResult:
    """Train again from a run's data version and labels, and compare the predictions."""
    from planloop.workspace.runs import find_run_folder

    found = Workspace.find(workspace)
    record = read_record(find_run_folder(found, run))

    with flow_session(found):
        from planloop.flows.reproduce import reproduce as flow
        from planloop.flows.workers import on_workers

        return on_workers(flow, found, record.config["workers"])(str(found.root), record.run)
