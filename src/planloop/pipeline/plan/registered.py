"""Open a registered model without MLflow, whose import takes seconds."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.core.console import say
from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.results.commands import ModelUsed
from planloop.core.warnings import warn
from planloop.workspace.failures import StoreError
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import REGISTERED, TrainedModel, load_model
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.tracking.database import (
    last_champion,
    lost_champion,
    registered,
    remember_champion,
)
from planloop.workspace.tracking.entries import ModelVersion
from planloop.workspace.tracking.local.copies import keep_copy
from planloop.workspace.tracking.transfer import repair_model, run_files


def model_in_use(
    workspace: Workspace,
    pipeline: Pipeline,
    overrides: Mapping[str, Any] | None = None,
    version: int | None = None,
) -> tuple[TrainedModel, ModelUsed] | str:
    """This version or else the champion, or the reason why there is none to use."""
    try:
        found = _find(workspace, pipeline.name, version)
    except StoreError as error:
        found = last_champion(workspace, pipeline.name)
        if found is None or version not in (None, found.version):
            return str(error)
        text = f"{error} Version {found.version}, the last champion seen here, is used."
        # As a warning, it would stop each plan of a strict pipeline.
        if workspace.shared_tracking or pipeline.setup.config.tables.strict:
            say(text)
        else:
            warn("", text)
    if found is None or isinstance(found, str):
        return found or f"{pipeline.name} has no model version {version}."
    folder = workspace.run_folder(pipeline.name, found.run) / REGISTERED
    try:
        learned = load_model(folder, pipeline.setup.problem, overrides, pipeline.setup.steering)
    except InputError:
        raise
    except OutOfScopeError as error:
        return str(error)
    except Exception as error:
        which = "The champion" if version is None else "The model"
        return f"{which}, version {found.version}, cannot be loaded: {error}."
    return learned, ModelUsed(version=found.version, run=found.run, data_version=found.data_version)


def _find(workspace: Workspace, name: str, version: int | None) -> ModelVersion | str | None:
    """Also fetches its files, where they lie in a shared store."""
    known = registered(workspace, name)
    found = known.versions.get((known.champion or 0) if version is None else version)
    if found:
        run_files(workspace, name, found.run, REGISTERED)
        repair_model(workspace, name, found.run)
    if version is not None:
        return found
    if remember_champion(workspace, name, found):
        keep_copy(workspace)  # The alias was moved in MLflow's UI.
    if found is None and known.is_withdrawn:
        return f"The champion of {name} was withdrawn. `planloop rollback {name}` returns to it."
    never = f"{name} has no champion, because no model has passed the gate yet."
    return found or lost_champion(workspace, name) or never


def model_of_plan(
    plan: Path, workspace: Workspace, pipeline: Pipeline, overrides: Mapping[str, Any] | None
) -> tuple[TrainedModel, ModelUsed] | None:
    """The model that the JSON of `solve` names, or else the champion. None for the baseline."""
    try:
        named = json.loads(plan.read_bytes())["model"]
        if named is None:
            return None
        version = int(named["version"])
    except (OSError, ValueError, LookupError, TypeError, OverflowError, RecursionError):
        version = None  # Another format. If it is faulty, the problem's reader will say how.
    found = model_in_use(workspace, pipeline, overrides, version)
    if isinstance(found, str) and version is not None:
        raise InputError(
            f"{plan}: the model that made this plan is not at hand. {found} "
            "Delete the key `model` to check the plan under the champion."
        )
    return None if isinstance(found, str) else found
