"""The scheduled run: ingest the inbox, and retrain if anything is new."""

from prefect import State, get_run_logger
from prefect.runtime import deployment
from prefect.states import Completed, Failed

from planloop.core.console import say
from planloop.core.results.weekly import ScheduledResult
from planloop.core.secrecy.text import scrub
from planloop.core.warnings import reporting
from planloop.flows.retrain import retrain
from planloop.pipeline.ingest.inbox import ingest_inbox
from planloop.pipeline.weekly.due import check_due
from planloop.pipeline.weekly.ending import conclude, rejection_text, scheduled_run
from planloop.runtime.session import flow_session
from planloop.runtime.workers.runner import on_workers
from planloop.tasks.options import STORE_TASK, TASK, flow, task
from planloop.workspace.layout import Workspace

_ingest = task(task_run_name="ingest", **TASK)(ingest_inbox)
_find_need = task(task_run_name="look for new data", **STORE_TASK)(check_due)


@flow(name="weekly", flow_run_name="weekly {name}")
def weekly(folder: str, name: str) -> State[ScheduledResult]:
    """Ingest the inbox of the pipeline `name`, and retrain it if anything is new."""
    workspace, log = Workspace.find(folder), get_run_logger()
    with scheduled_run(workspace, name):
        with reporting() as warnings:
            inbox = _ingest(workspace, name)
        for sentence in warnings.sentences():
            log.warning("%s", scrub(sentence))
        for file in inbox["ingested"]:
            log.info("Ingested %s", file)
            say(f"{name}: ingested {file}")
        for rejection in inbox["rejected"]:
            log.warning("Rejected %s: %s", rejection["file"], scrub(rejection["reason"]))
            say(f"{name}: rejected {rejection['file']}. {rejection['reason']}")

        need = _find_need(workspace, name)
        if not need.due:
            return _skipped(conclude(workspace, name, inbox, warnings, need))

        log.info("%s", need.reason)
        with flow_session(workspace):
            result = on_workers(retrain, workspace, need.workers)(str(workspace.root), name)
        verdict = "Promoted" if result["promoted"] else "Not promoted"
        message = scrub(f"{verdict}. {result['reason']} {rejection_text(name, inbox)}").strip()
        return Completed(
            message=message, data=conclude(workspace, name, inbox, warnings, need, result)
        )


def _skipped(result: ScheduledResult) -> State[ScheduledResult]:
    get_run_logger().info("%s", result["reason"])
    if not result["inbox"]["rejected"]:
        return Completed(name="Skipped", message=result["reason"], data=result)
    if deployment.id:
        return Failed(name="Rejected", message=result["reason"])
    # A program that calls the flow gets the result, where a failed state would raise.
    return Completed(name="Rejected", message=result["reason"], data=result)
