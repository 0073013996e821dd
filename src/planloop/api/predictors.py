"""A registered model's predictor, for use in a model of one's own."""

from typing import Any

from planloop.api.arguments import PathLike
from planloop.core.errors import InputError
from planloop.pipeline.plan.registered import model_in_use
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.tracking.entries import CHAMPION


def load_predictor(
    pipeline: str, version: int | str | None = None, *, workspace: PathLike | None = None
) -> Any:
    """The bare predictor of a model version, which `embed` takes. By default, the champion's."""
    found = Workspace.find(workspace)
    model = model_in_use(found, Pipeline.open(found, pipeline), version=_number(version))
    if isinstance(model, str):
        raise InputError(f"{model} Name a version that `planloop runs {pipeline}` lists.")
    learned, used = model
    predictor = learned.method.bare_predictor(learned.model)
    if predictor is None:
        raise InputError(f"version {used['version']} of {pipeline} holds no trained predictor.")
    return predictor


def _number(version: int | str | None) -> int | None:
    if version is None or version == CHAMPION:
        return None
    if not str(version).isdecimal():
        raise InputError(f"version {version!r}: give a version's number, or {CHAMPION!r}.")
    return int(version)
