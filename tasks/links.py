"""Lead from a flow run in Prefect's UI to its run in MLflow's."""

from prefect import get_run_logger
from prefect.artifacts import create_link_artifact

from planloop.workspace.layout import Workspace
from planloop.workspace.presence import running_up
from planloop.workspace.tracking.lifecycle import Run


def link_to_mlflow(workspace: Workspace, run: Run) -> None:
    address = f"{_ui_address(workspace)}/#/experiments/{run.experiment}/runs/{run.id}"
    text = f"{run.name} in MLflow"
    create_link_artifact(address, text, key="mlflow-run", description=text)
    get_run_logger().info("%s: %s", text, address)


def _ui_address(workspace: Workspace) -> str:
    if (shared := workspace.shared_tracking or "").startswith("http"):
        return shared
    if running := running_up(workspace):
        return running["mlflow"].rstrip("/")
    return f"http://127.0.0.1:{workspace.site.mlflow.port}"
