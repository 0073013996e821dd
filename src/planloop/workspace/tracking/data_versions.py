"""The data versions that a workspace's runs and models name, which `gc` must keep."""

import json
import sqlite3
from contextlib import closing, suppress

from planloop.workspace.failures import StoreError, store_errors
from planloop.workspace.layout import Workspace

_TAG = "data_version"
# Deleted runs keep their rows until `mlflow gc`. A user can delete a tag, but not a parameter.
_NAMED = " UNION ".join(
    f"SELECT value FROM {table} WHERE key = '{_TAG}'"
    for table in ("params", "tags", "model_version_tags")
)
_RECORDS = ("record.json", "backtest.json")


def named_versions(workspace: Workspace) -> set[str]:
    """Those of all runs and model versions, deleted ones too.

    Raises `StoreError` where the store is down or damaged. The runs' own files count as well,
    because a database that was restored from a copy lacks the newest runs.
    """
    records = [p for name in _RECORDS for p in workspace.artifacts.glob(f"*/*/artifacts/{name}")]
    found = set()
    if shared := workspace.shared_tracking:
        found |= _in_shared_store(workspace)
    if workspace.database.exists():
        found |= _in_own_database(workspace)
    elif not shared and any(workspace.artifacts.glob("*/*/artifacts")):
        raise StoreError(f"{workspace.database} is missing, though runs were made. Restore it.")
    for path in records:
        with suppress(ValueError, LookupError, TypeError):
            found.add(str(json.loads(path.read_bytes())[_TAG]))
    return found


def _in_own_database(workspace: Workspace) -> set[str]:
    address = f"{workspace.database.as_uri()}?mode=rw"
    try:
        with closing(sqlite3.connect(address, timeout=30, uri=True)) as database:
            # A damaged index could hide rows without an error.
            if (verdict := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            return {version for (version,) in database.execute(_NAMED)}
    except sqlite3.Error as error:
        raise StoreError(f"{workspace.database} cannot be read ({error}). Restore it.") from None


@store_errors()
def _in_shared_store(workspace: Workspace) -> set[str]:
    from mlflow.entities import ViewType

    from planloop.workspace.tracking.client import open_client
    from planloop.workspace.tracking.shared_store import every_page

    client = open_client(workspace)
    experiments = every_page(client.search_experiments, ViewType.ALL)
    ids = [each.experiment_id for each in experiments]
    runs = every_page(client.search_runs, ids, f"params.{_TAG} LIKE '%'", ViewType.ALL)
    models = every_page(client.search_model_versions)
    return {run.data.params[_TAG] for run in runs} | {
        each.tags[_TAG] for each in models if _TAG in each.tags
    }
