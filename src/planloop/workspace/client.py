"""The one way to open a workspace's MLflow store."""

import logging

from mlflow import MlflowClient

from planloop.workspace.database import relocate_artifacts
from planloop.workspace.layout import Workspace

logging.getLogger("mlflow").setLevel(logging.WARNING)


def open_client(workspace: Workspace) -> MlflowClient:
    """A client rather than MLflow's active run, which is per thread and follows the environment."""
    workspace.mlruns.mkdir(exist_ok=True)
    # Processes that open a new database together race in its migrations.
    with workspace.lock("tracking"):
        client = MlflowClient(workspace.tracking_uri, workspace.tracking_uri)
        client.search_experiments(max_results=1)
        relocate_artifacts(workspace)
    return client
