"""Close the MLflow runs that failed, or whose process died."""

from mlflow import MlflowClient
from mlflow.entities import ViewType

from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.client import open_client
from planloop.workspace.tracking.database import find_champion
from planloop.workspace.tracking.entries import OPENING, PARENT, PIPELINE
from planloop.workspace.tracking.shared_store import every_page

_ABANDONED = "Its process ended before it did. The labels that it made are kept."


@store_errors()
def close_abandoned(workspace: Workspace, token: str) -> None:
    """Close the runs that were opened under this token, whose process has died."""
    client = open_client(workspace)
    experiments = [each.experiment_id for each in every_page(client.search_experiments)]
    wanted = f"tags.`{OPENING}` = '{token}' AND attributes.status = 'RUNNING'"
    for run in client.search_runs(experiments, wanted, ViewType.ALL):
        if run.info.lifecycle_stage != "active":
            continue
        champion = find_champion(workspace, run.data.tags[PIPELINE])
        # The promotion is a run's last step, so nothing of such a run is missing.
        if champion and champion.run == run.info.run_id and "decision" in run.data.tags:
            client.set_terminated(run.info.run_id)
        else:
            close_run(client, run.info.experiment_id, run.info.run_id, "KILLED", _ABANDONED)


def close_run(client: MlflowClient, experiment: str, run: str, status: str, reason: str) -> None:
    """End a run and its unfinished children with this status, and record the reason."""
    unfinished = f"tags.`{PARENT}` = '{run}' AND attributes.status = 'RUNNING'"
    for child in client.search_runs([experiment], unfinished):
        client.set_terminated(child.info.run_id, status)
    for key in ("reason", "mlflow.note.content"):
        client.set_tag(run, key, reason)
    client.set_terminated(run, status)
