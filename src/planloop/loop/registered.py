"""Open a registered model without MLflow, whose import takes seconds."""

import json
import sqlite3
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.results import ModelUsed
from planloop.workspace.database import find_champion, find_version, had_champion
from planloop.workspace.layout import Workspace
from planloop.workspace.models import REGISTERED, Learned, load_model
from planloop.workspace.pipeline import Pipeline


def model_in_use(
    workspace: Workspace,
    pipeline: Pipeline,
    overrides: Mapping[str, Any] | None = None,
    version: int | None = None,
) -> tuple[Learned, ModelUsed] | str:
    """This version or else the champion, or the reason why there is none to use."""
    name = pipeline.name
    try:
        if version is None:
            found = find_champion(workspace, name)
        else:
            found = find_version(workspace, name, version)
    except sqlite3.Error as error:
        return f"The model registry in {workspace.database} cannot be read ({error})."
    if found is None and version is None and had_champion(workspace, name):
        return f"The champion of {name} was withdrawn. `planloop rollback {name}` restores it."
    if found is None and version is None:
        return f"{name} has no champion, because no model has passed the gate yet."
    if found is None:
        return f"{name} has no model version {version}."
    folder = workspace.run_folder(name, found.run) / REGISTERED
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


def maker_of(
    plan: Path, workspace: Workspace, pipeline: Pipeline, overrides: Mapping[str, Any] | None
) -> tuple[Learned, ModelUsed] | None:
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
