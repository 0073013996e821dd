"""The data versions that a workspace's runs and models name, which `gc` must keep."""

import json
from contextlib import suppress

from planloop.workspace.failures import store_errors
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.local import own_database
from planloop.workspace.tracking.local.health import require_sound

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
    if workspace.shared_tracking:
        found |= _in_shared_store(workspace)
    else:
        require_sound(workspace)  # A damaged index could hide rows without an error.
    if own_database.has_runs(workspace):
        with own_database.transaction(workspace) as database:
            found |= {version for (version,) in database.execute(_NAMED)}
    for path in records:
        with suppress(ValueError, LookupError, TypeError):
            found.add(str(json.loads(path.read_bytes())[_TAG]))
    return found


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
