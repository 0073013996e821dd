"""The one way to open a workspace's MLflow store."""

import logging
import os
import sqlite3
from contextlib import closing
from http import HTTPStatus

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from planloop.core.secrets import scrub
from planloop.workspace.failures import StoreError, cause_of, missing_extra, store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.compat import get_from_server, silence_database_log
from planloop.workspace.tracking.own_database import relocate_artifacts

_TIMEOUT_SECONDS = 5

logging.getLogger("mlflow").setLevel(logging.WARNING)
silence_database_log()
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
# By default each request to a server that has gone is retried for four minutes.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")


@store_errors()
def open_client(workspace: Workspace) -> MlflowClient:
    """An MLflow client for the workspace's store, whose SQLite file is made on first use.

    planloop never uses MLflow's active run, which is per thread and follows the environment.
    """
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
    """Make the database in a scratch folder: MLflow cannot open one that is half migrated."""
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


def require_answer(uri: str) -> None:
    """Raise `StoreError` unless the tracking server or database answers within seconds."""
    cause = _ask_server(uri) if uri.startswith("http") else _ask_database(uri)
    if cause and "authentication failed" in cause:
        raise StoreError(f"MLflow's database at {scrub(uri)} refuses the login. Correct it.")
    if cause:
        raise StoreError(
            f"MLflow at {scrub(uri)} does not answer ({cause}). Start it, or correct the address."
        )


def _ask_server(uri: str) -> str | None:
    try:
        response = get_from_server(
            uri, "/health", max_retries=0, raise_on_status=False, timeout=_TIMEOUT_SECONDS
        )
    except MlflowException as error:
        return "timed out" if "timeout" in str(error).lower() else "no connection"
    return (
        f"status {response.status_code}"
        if response.status_code >= HTTPStatus.INTERNAL_SERVER_ERROR
        else None
    )


def _ask_database(uri: str) -> str | None:
    try:
        import psycopg
    except ModuleNotFoundError:
        raise missing_extra("postgres") from None
    try:
        psycopg.connect(
            f"postgresql://{uri.partition('://')[2]}", connect_timeout=_TIMEOUT_SECONDS
        ).close()
    except psycopg.Error as error:
        return cause_of(error)
    return None
