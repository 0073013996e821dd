"""The schema revisions of MLflow's database, read from its migrations without importing it."""

import re
from functools import cache
from importlib import metadata
from pathlib import Path

from planloop.workspace.failures import StoreError

_MIGRATIONS = "mlflow/store/db_migrations/versions"
_REVISION = re.compile(r"^(down_)?revision\b.*?= (.*)", re.MULTILINE)


def needs_migration(revision: str, place: object) -> bool:
    """Whether an older MLflow wrote this revision. Raises `StoreError` if a newer one did."""
    current, earlier = revisions()
    if revision != current and revision not in earlier:
        raise StoreError(
            f"{place} was written by a newer MLflow than {metadata.version('mlflow')}, which is "
            f"installed here and does not know its schema {revision}. Install the planloop and "
            "the MLflow that last used it, or give an older copy to `planloop restore --from`."
        )
    return revision != current


@cache
def revisions() -> tuple[str, frozenset[str]]:
    """The installed MLflow's revision, and all those that it can migrate from."""
    migrations = Path(str(metadata.distribution("mlflow").locate_file(_MIGRATIONS)))
    own: set[str] = set()
    earlier: set[str] = set()
    for script in migrations.glob("*.py"):
        for down, value in _REVISION.findall(script.read_text(encoding="utf-8")):
            (earlier if down else own).update(re.findall(r'"(\w+)"', value))
    (current,) = own - earlier
    return current, frozenset(earlier)
