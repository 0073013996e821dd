"""The scheduled run: ingest the inbox, and retrain if anything is new."""

from prefect import State, flow, get_run_logger, task
from prefect.states import Completed

from planloop.core.console import say
from planloop.core.results.weekly import ScheduledResult
from planloop.core.warnings import reporting
from planloop.flows.retrain import retrain
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.pipeline.weekly.due import check_due, conclude, scheduled_run_lock
from planloop.runtime.session import flow_session
from planloop.runtime.workers.runner import on_workers
from planloop.tasks.options import STORE_TASK, TASK
from planloop.workspace.layout import Workspace

_ingest = task(task_run_name="ingest", **TASK)(ingest_inbox)
_find_need = task(task_run_name="look for new data", **STORE_TASK)(check_due)


@flow(name="weekly", flow_run_name="weekly {name}")
def weekly(folder: str, name: str) -> State[ScheduledResult]:
    """Ingest the inbox of the pipeline `name`, and retrain it if anything is new."""
    workspace, log = Workspace.find(folder), get_run_logger()
    with scheduled_run_lock(workspace, name):
        with reporting() as warnings:
            inbox = _ingest(workspace, name)
        for sentence in warnings.sentences():
            log.warning("%s", sentence)
        for file in inbox["ingested"]:
            log.info("Ingested %s", file)
            say(f"{name}: ingested {file}")
        for rejection in inbox["rejected"]:
            log.warning("Rejected %s: %s", rejection["file"], rejection["reason"])
            say(f"{name}: rejected {rejection['file']}. {rejection['reason']}")

        need = _find_need(workspace, name)
        log.info("%s", need.reason)
        if not need.due:
            skipped = conclude(workspace, name, inbox, warnings, need)
            return Completed(name="Skipped", message=need.reason, data=skipped)

        with flow_session(workspace):
            result = on_workers(retrain, workspace, need.workers)(str(workspace.root), name)
        message = f"{'Promoted' if result['promoted'] else 'Not promoted'}. {result['reason']}"
        return Completed(
            message=message, data=conclude(workspace, name, inbox, warnings, need, result)
        )
