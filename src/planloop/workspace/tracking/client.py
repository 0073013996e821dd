"""The one way to open a workspace's MLflow store."""

import logging
import os
import sqlite3
from contextlib import closing

from mlflow import MlflowClient

from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.own_database import relocate_artifacts
from planloop.workspace.tracking.probe import require_answer

logging.getLogger("mlflow").setLevel(logging.WARNING)
# It logs the traceback of each error that it raises.
logging.getLogger("mlflow.store.db.utils").setLevel(logging.CRITICAL)
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
# By default each request to a server that has gone is retried for four minutes.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")


@store_errors()
def open_client(workspace: Workspace) -> MlflowClient:
    """A client rather than MLflow's active run, which is per thread and follows the environment."""
    if shared := workspace.shared_tracking:
        require_answer(shared)
        if shared.startswith("http"):
            return MlflowClient(shared, shared)
    # Processes that open a new database together race in its migrations.
    with workspace.lock("tracking"):
        if shared:
            return MlflowClient(shared, shared)
        if not workspace.database.exists():
            _create_database(workspace)
        relocate_artifacts(workspace)
        return MlflowClient(workspace.tracking_uri, workspace.tracking_uri)


def _create_database(workspace: Workspace) -> None:
    """Aside, because MLflow cannot open a database whose migrations were cut short."""
    workspace.mlruns.mkdir(exist_ok=True)
    with workspace.scratch() as scratch:
        file = scratch / workspace.database.name
        uri = f"sqlite:///{file.as_posix()}"
        MlflowClient(uri, uri).search_experiments(max_results=1)
        # MLflow places its `Default` experiment's files in the current folder.
        with closing(sqlite3.connect(file)) as database, database:
            location = (workspace.artifacts / "0").as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", [location])
        file.rename(workspace.database)
