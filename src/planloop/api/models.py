"""List and compare retrainings, and choose the champion by hand."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from planloop.api.arguments import PathLike
from planloop.core.errors import InputError
from planloop.core.results.commands import ChampionResult, CompareResult, RunsResult
from planloop.core.results.record import flatten
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record, summary
from planloop.workspace.tracking.database import find_newest, registered
from planloop.workspace.tracking.local.health import require_sound
from planloop.workspace.tracking.runs import find_run_folder, list_runs

if TYPE_CHECKING:
    from planloop.workspace.models.registry import Registry


def runs(name: str, *, workspace: PathLike | None = None) -> RunsResult:
    """A pipeline's retrainings, newest first."""
    found = Workspace.find(workspace)
    found.require_pipeline(name)
    listed, known = list_runs(found, name), registered(found, name)
    present = {(each.run, each.version) for each in known.versions.values()}
    for run in listed:
        if (run["run"], run["version"]) not in present:
            run["version"] = None  # It was deleted in MLflow, and its number may be another's now.
    champion = known.champion if known.champion in known.versions else None
    return RunsResult(pipeline=name, champion=champion, runs=listed)


def compare(runs: Sequence[str], *, workspace: PathLike | None = None) -> CompareResult:
    """Retrainings side by side, with the config keys and versions in which they differ."""
    if isinstance(runs, str) or len(runs) < 2:
        raise InputError("compare needs at least two runs. `planloop runs NAME` lists them.")
    found = Workspace.find(workspace)
    records = [read_record(find_run_folder(found, run, "record.json")) for run in runs]
    facts = [flatten({**record.trained_config, "version": record.versions}) for record in records]
    values = {key: [each.get(key) for each in facts] for own in facts for key in own}
    return CompareResult(
        runs=[summary(found, record) for record in records],
        differences={key: row for key, row in values.items() if row.count(row[0]) < len(row)},
    )


def promote(name: str, version: int, *, workspace: PathLike | None = None) -> ChampionResult:
    """Make a model version the champion, whatever the gate said of it."""
    previous = _registry(Workspace.find(workspace), name).promote(version, by_hand=True)
    return ChampionResult(pipeline=name, version=version, previous=previous)


def rollback(
    name: str, *, baseline: bool = False, workspace: PathLike | None = None
) -> ChampionResult:
    """Return to the champion before, or with `baseline` withdraw the champion."""
    registry = _registry(Workspace.find(workspace), name)
    version, previous = (None, registry.withdraw()) if baseline else registry.roll_back()
    return ChampionResult(pipeline=name, version=version, previous=previous)


def _registry(workspace: Workspace, name: str) -> "Registry":
    """Imported late, so that `runs` does not wait for MLflow."""
    from planloop.workspace.models.registry import Registry

    workspace.require_pipeline(name)
    if not workspace.shared_tracking:
        require_sound(workspace)  # `restore` would undo a change to a damaged database.
    if find_newest(workspace, name) is None:
        raise InputError(f"{name} has no model yet. Train one with `planloop retrain {name}`.")
    return Registry(workspace, name)
