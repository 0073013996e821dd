"""The one way to open a workspace's MLflow store."""

import logging
import os
import re
import shlex
import sqlite3
from contextlib import closing
from http import HTTPStatus
from pathlib import Path

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from planloop.core.console import say
from planloop.core.secrecy.text import scrub
from planloop.workspace.failures import StoreError, cause_of, missing_extra, store_errors
from planloop.workspace.layout import Workspace, sqlite_address
from planloop.workspace.privacy import PRIVATE_FOLDER
from planloop.workspace.tracking.compat import (
    close_connections,
    get_from_server,
    migrate,
    silence_database_log,
)
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.copies import install, snapshot
from planloop.workspace.tracking.local.health import require_runs
from planloop.workspace.tracking.local.schema import needs_migration

_TIMEOUT_SECONDS = 5
_LOGIN = re.compile(r"(://[^/:@]*):[^/]*@")
_PASSWORD_OPTION = re.compile(r"(?<=[?&])password=[^&]*&?")

_inodes: dict[Path, int] = {}
"""Of each database as this process last opened it."""

logging.getLogger("mlflow").setLevel(logging.WARNING)
silence_database_log()
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
# By default each request to a server that has gone is retried for four minutes.
os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")


@store_errors()
def open_client(workspace: Workspace) -> MlflowClient:
    """An MLflow client for the workspace's store, whose SQLite file is made or migrated first.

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
        require_runs(workspace)
        if (revision := own_database.revision(workspace)) is None:
            _create_database(workspace)
        elif needs_migration(revision, workspace.database):
            _migrate_database(workspace, revision)
        own_database.relocate_artifacts(workspace)
        # After a restore or a migration, connections would still lead to the old file.
        inode = workspace.database.stat().st_ino
        if _inodes.setdefault(workspace.database, inode) != inode:
            close_connections(workspace.tracking_uri)
            _inodes[workspace.database] = inode
        return MlflowClient(workspace.tracking_uri, workspace.tracking_uri)


def _create_database(workspace: Workspace) -> None:
    """Make the database in a scratch folder: MLflow cannot open one that is half migrated."""
    with workspace.scratch() as scratch:
        file = scratch / workspace.database.name
        uri = sqlite_address(file)
        MlflowClient(uri, uri).search_experiments(max_results=1)
        # MLflow places its `Default` experiment's files in the current folder.
        with closing(sqlite3.connect(file)) as database, database:
            location = (workspace.artifacts / "0").as_uri()
            database.execute("UPDATE experiments SET artifact_location = ?", [location])
        close_connections(uri)
        install(workspace, file)


def _migrate_database(workspace: Workspace, revision: str) -> None:
    """Migrate a copy, since a migration that fails cannot be taken back."""
    kept = workspace.backups / f"before-upgrade-{revision}.db"
    say(f"Migrating MLflow's database to the installed MLflow. The old one is kept as {kept}.")
    workspace.backups.mkdir(PRIVATE_FOLDER, exist_ok=True)
    kept.unlink(missing_ok=True)
    snapshot(workspace, kept)
    with workspace.scratch() as scratch:
        snapshot(workspace, file := scratch / workspace.database.name)
        try:
            migrate(sqlite_address(file))
        except Exception as error:  # Alembic and each migration have errors of their own.
            raise StoreError(
                f"MLflow cannot migrate {workspace.database} ({cause_of(error)}), which is "
                "unchanged. Install the MLflow that last used it, or mend the cause and try again."
            ) from None
        install(workspace, file)


def require_answer(uri: str) -> None:
    """Raise `StoreError` unless the tracking server or database answers within seconds.

    A database must also have the schema of the installed MLflow.
    """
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
    address = f"postgresql://{uri.partition('://')[2]}"
    try:
        with psycopg.connect(address, connect_timeout=_TIMEOUT_SECONDS) as database:
            found = database.execute(own_database.REVISION).fetchone()
    except psycopg.errors.UndefinedTable:
        return None  # MLflow makes the tables of a new database.
    except psycopg.Error as error:
        return cause_of(error)
    if found:
        _require_current(uri, found[0])
    return None


def _require_current(uri: str, revision: str) -> None:
    """Others may use a shared database with the old MLflow, so planloop does not migrate it."""
    public = scrub(_PASSWORD_OPTION.sub("", _LOGIN.sub(r"\1@", uri)).rstrip("?&"))
    if needs_migration(revision, f"MLflow's database at {public}"):
        raise StoreError(
            f"MLflow's database at {public} has the schema of an older MLflow. Back it up, put "
            f"its password into PGPASSWORD, and run `mlflow db upgrade {shlex.quote(public)}`."
        )
