"""The arms of a comparison, and which model may stand for each on a period."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from planloop.config.setup import Setup
from planloop.core.console import say
from planloop.pipeline.retraining import Retraining
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import (
    AS_TESTED,
    REGISTERED,
    DamagedModelError,
    TrainedModel,
    load_model,
    save_model,
)
from planloop.workspace.tracking.database import find_champion
from planloop.workspace.tracking.transfer import run_files


@dataclass(frozen=True)
class Arm:
    """One of the planners that are compared, such as the candidate or the baseline."""

    name: str
    models: tuple[TrainedModel, ...] = ()
    """In order of preference. The baseline has none."""

    def may_solve(self, date: dt.date) -> bool:
        """Whether the arm can be judged on this period, which it must not have trained on."""
        return not self.models or self.model_for(date) is not None

    def model_for(self, date: dt.date) -> TrainedModel | None:
        """The first model that has seen neither this period nor a later one."""
        unseen = (each for each in self.models if max(each.trained_on, default=dt.date.min) < date)
        return next(unseen, None)


BASELINE = Arm("baseline")


@dataclass(frozen=True)
class Champion:
    """The model in use."""

    models: tuple[TrainedModel, ...]
    """The one that plans and, behind a refitted one, the one that passed the gate."""
    version: int | None = None


def arms_of(retraining: Retraining, champion: Champion | None) -> list[Arm]:
    """The candidate, any champion, the baseline, and the method's own arms if they were trained."""
    setup, updates = retraining.labelled.study.setup, retraining.updates_of(retraining.chosen)
    # The candidate is judged as `solve` would meet it: saved, and loaded again.
    with TemporaryDirectory() as folder:
        save_model(Path(folder), setup, retraining.chosen, retraining.candidate)
        loaded = load_model(Path(folder), setup.problem)
    arms = [Arm("candidate", (*reversed(updates), loaded))]
    arms += [Arm("champion", champion.models)] if champion and champion.models else []
    return [*arms, BASELINE, *(_rival_arms(retraining) if retraining.with_rivals else [])]


def _rival_arms(retraining: Retraining) -> list[Arm]:
    """The method's own arms. They walk forward with the predictor that does."""
    first = retraining.candidate
    fits = {name: each.fit for name, each in retraining.trained.items()}
    models: dict[str, list[TrainedModel]] = defaultdict(list)
    for stage in (*reversed(retraining.updates), first):
        for arm, model in first.method.rivals({**fits, stage.predictor: stage.fit}).items():
            models[arm].append(TrainedModel(first.method, model, first.reference, stage.trained_on))
    return [Arm(arm, tuple(own)) for arm, own in models.items()]


def stored_champion(workspace: Workspace, pipeline: str, setup: Setup) -> Champion | None:
    """The pipeline's champion. A damaged one has no models, so that it cannot block a successor."""
    if (found := find_champion(workspace, pipeline)) is None:
        return None
    folder = run_files(workspace, pipeline, found.run, REGISTERED, AS_TESTED)
    parts = [REGISTERED, AS_TESTED] if (folder / AS_TESTED).exists() else [REGISTERED]
    try:
        models = (load_model(folder / part, setup.problem, None, setup.steering) for part in parts)
        return Champion(tuple(models), found.version)
    except DamagedModelError as error:
        say(f"The champion, version {found.version}, is left out: {error}.")
        return Champion((), found.version)
