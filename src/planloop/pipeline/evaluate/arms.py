"""The arms of a comparison, and which model may stand for each on a period."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from planloop.config.setup import Setup
from planloop.core.console import say
from planloop.pipeline.train.training import TrainingResult
from planloop.workspace.layout import Workspace
from planloop.workspace.models.storage import (
    AS_TESTED,
    REGISTERED,
    DamagedModelError,
    TrainedModel,
    load_model,
    save_model,
)
from planloop.workspace.tracking.entries import ModelVersion
from planloop.workspace.tracking.transfer import run_files


@dataclass(frozen=True)
class Arm:
    name: str
    models: tuple[TrainedModel, ...] = ()
    """In order of preference. The baseline has none."""

    def may_solve(self, date: dt.date) -> bool:
        return not self.models or self.model_for(date) is not None

    def model_for(self, date: dt.date) -> TrainedModel | None:
        """The first model that has seen neither this period nor a later one."""
        return next((model for model in self.models if max(model.trained_on) < date), None)


BASELINE = Arm("baseline")


def candidate_arm(run_folder: Path, setup: Setup, predictor: str, trained: TrainingResult) -> Arm:
    """The candidate is judged as `solve` would meet it: saved, and loaded again."""
    save_model(run_folder / REGISTERED, setup, predictor, trained.learned)
    return Arm(
        "candidate", (*trained.successors, load_model(run_folder / REGISTERED, setup.problem))
    )


def rival_arms(trained: Mapping[str, TrainingResult], chosen: str) -> list[Arm]:
    """The method's own arms. They walk forward with the predictor that does."""
    learned, fits = trained[chosen].learned, {name: each.fit for name, each in trained.items()}
    stages = [(fits, learned.trained_on)]
    for name, each in trained.items():
        stages += [({**fits, name: step.fit}, step.learned.trained_on) for step in each.later]
    models: dict[str, list[TrainedModel]] = defaultdict(list)
    for own, seen in reversed(stages):
        for arm, model in learned.method.rivals(own).items():
            models[arm].append(replace(learned, model=model, trained_on=seen))
    return [Arm(arm, tuple(own)) for arm, own in models.items()]


def champion_arms(
    workspace: Workspace, pipeline: str, champion: ModelVersion | None, setup: Setup
) -> list[Arm]:
    """Empty without a champion that loads: one that cannot solve must not block its successor."""
    if champion is None:
        return []
    folder = run_files(workspace, pipeline, champion.run, REGISTERED, AS_TESTED)
    parts = [REGISTERED, AS_TESTED] if (folder / AS_TESTED).exists() else [REGISTERED]
    try:
        models = (load_model(folder / part, setup.problem, None, setup.steering) for part in parts)
        return [Arm("champion", tuple(models))]
    except DamagedModelError as error:
        say(f"The champion, version {champion.version}, is left out: {error}.")
        return []
