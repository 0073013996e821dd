"""The rules that a pipeline has learned. Nothing here imports Prefect, MLflow or DVC."""

from collections.abc import Iterator
from typing import Any

from planloop.api.arguments import PathLike
from planloop.core.errors import InputError
from planloop.core.results.commands import RulesResult
from planloop.pipeline.plan.registered import model_in_use
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.tracking.database import find_champion, find_newest


def rules(
    name: str, version: int | None = None, *, workspace: PathLike | None = None
) -> RulesResult:
    """The rules of a model version in plain words: by default the champion's, or the newest's."""
    found = Workspace.find(workspace)
    pipeline = Pipeline.open(found, name)
    if not pipeline.setup.strategy.has_rules:
        method = pipeline.setup.resolved["method"]["name"]
        raise InputError(f"{name} uses {method}, which learns no rules. Name another pipeline.")
    champion = find_champion(found, name)
    if version is None:
        shown = champion or find_newest(found, name)
        if shown is None:
            return _pinned_only(pipeline)
        version = shown.version
    model = model_in_use(found, pipeline, version=version)
    if isinstance(model, str):
        raise InputError(f"{model} Name a version that `planloop runs {name}` lists.")
    learned, used = model
    if type(learned.method) is not type(pipeline.setup.method):
        raise InputError(f"version {version} of {name} is of another method. Retrain {name}.")
    pipeline.setup.method.require_features(_newest(pipeline), learned.model)
    rulebook = learned.rulebook
    assert rulebook is not None
    in_use = champion is not None and champion.version == version
    if not in_use:
        user = f"version {champion.version} is the champion" if champion else "there is no champion"
        note = f"The learned rules of version {version} are not in use: {user}."
        rulebook["notes"].insert(0, note)
    return RulesResult(pipeline=name, model=used, in_use=in_use, **rulebook)


def _pinned_only(pipeline: Pipeline) -> RulesResult:
    name, learner, instances = pipeline.name, pipeline.setup.method, list(_newest(pipeline))
    model = learner.untrained(instances)
    if model is None:
        raise InputError(f"{name} has no model yet. Train one with `planloop retrain {name}`.")
    learner.require_features(instances)
    rulebook = learner.rulebook(model)
    assert rulebook is not None
    rulebook["notes"].insert(0, "Nothing has been learned yet.")
    return RulesResult(pipeline=name, model=None, in_use=True, **rulebook)


def _newest(pipeline: Pipeline) -> Iterator[Any]:
    """Lazily, since a period is only read for a feature that the model does not know."""
    yield next(pipeline.known.history(), pipeline.base)
