"""From the split to the gate: the steps that retraining, backtests and reproduction share."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from planloop.config.setup import Setup
from planloop.core.results.record import RunRecord
from planloop.core.solving import Json
from planloop.pipeline.evaluate.arms import BASELINE, Arm, candidate_arm, rival_arms
from planloop.pipeline.evaluate.outcome import Retraining
from planloop.pipeline.history import History
from planloop.pipeline.train.choosing import choose, contenders
from planloop.pipeline.train.labelling import Labelled
from planloop.pipeline.train.training import (
    REFIT,
    TrainingResult,
    lesson,
    refit_job,
    walk_forward_jobs,
)
from planloop.tasks import steps
from planloop.tasks.grid import search_grid


@dataclass
class WalkedSteps:
    """The last walk forward. A backtest's next retraining takes most of the same steps."""

    by_dates: dict[tuple[dt.date, ...], TrainingResult] = field(default_factory=dict)
    settings: Json = field(default_factory=dict)
    """The method's, which a grid may change from one retraining to the next."""

    def reused(
        self, setup: Setup, dates: tuple[dt.date, ...], tuned: Json
    ) -> TrainingResult | None:
        """The step on these periods, if the method can give it the newly tuned values."""
        old = self.by_dates.get(dates) if setup.resolved["method"] == self.settings else None
        if old is None or (model := setup.method.retuned(old.fit.model, tuned)) is None:
            return None
        fit = replace(old.fit, model=model, tuned=tuned)
        return replace(old, fit=fit, learned=replace(old.learned, model=model))


def train_and_gate(
    history: History,
    labelled: Labelled,
    folder: Path,
    champion: Sequence[Arm] = (),
    *,
    with_rivals: bool = False,
    repeat: RunRecord | None = None,
    walked: WalkedSteps | None = None,
) -> Retraining:
    """Train the candidate, let every arm solve the test periods, decide, and refit.

    The candidate is saved in `folder`. `with_rivals` adds the method's own arms.
    With `repeat`, that run's tuned values and choices are taken over, because they
    may rest on timed solves.
    """
    labelled, grid = search_grid(labelled)
    setup = labelled.study.setup

    if repeat is None:
        names = setup.method.predictors() if with_rivals else _deciding_predictors(setup)
        trained = steps.train_each(labelled, {name: lesson(labelled, name) for name in names})
        trained, chosen = choose(setup, trained, steps.solve_with_each(labelled, trained))
    else:
        lessons = {n: lesson(labelled, n, each.tuned) for n, each in repeat.predictors.items()}
        trained, chosen = steps.train_each(labelled, lessons), repeat.chosen
    labelled, trained = _walk_forward(labelled, trained, walked or WalkedSteps())

    arms = [candidate_arm(folder, setup, chosen, trained[chosen]), *champion, BASELINE]
    arms += rival_arms(trained, chosen) if with_rivals else []
    trials = steps.solve_test_periods(labelled, arms)
    decision = steps.gate(labelled, trials, trained[chosen].learned)

    is_accepted = decision.promoted if repeat is None else repeat.refitted
    refit = _refit(labelled, chosen, trained[chosen], is_accepted)
    return Retraining(history, labelled, trained, chosen, trials, decision, refit, grid)


def _deciding_predictors(setup: Setup) -> list[str]:
    """Those that may be the candidate, and the one by which plans are judged."""
    names = [setup.strategy.walking_predictor, *contenders(setup)]
    return list(dict.fromkeys(filter(None, names)))


def _walk_forward(
    labelled: Labelled, trained: Mapping[str, TrainingResult], walked: WalkedSteps
) -> tuple[Labelled, dict[str, TrainingResult]]:
    """Update a predictor as the test periods pass. Its last model is the reference model."""
    setup = labelled.study.setup
    if (name := setup.strategy.walking_predictor) is None:
        return labelled, dict(trained)
    fit = trained[name].fit
    lessons = walk_forward_jobs(labelled, name, fit)
    dates = {
        step: tuple(example.date for example in (*each.data.earlier, *each.data.train))
        for step, each in lessons.items()
    }
    reused = {step: walked.reused(setup, dates[step], fit.tuned) for step in lessons}
    missing = {step: each for step, each in lessons.items() if reused[step] is None}
    new = steps.train_each(labelled, missing, "Walking forward")
    later = [reused[step] or new[step] for step in lessons]
    walked.by_dates = dict(zip(dates.values(), later, strict=True))
    walked.settings = setup.resolved["method"]

    study = replace(labelled.study, reference_model=later[-1].learned)
    return replace(labelled, study=study), {**trained, name: replace(trained[name], later=later)}


def _refit(
    labelled: Labelled, predictor: str, trained: TrainingResult, is_accepted: bool
) -> TrainingResult | None:
    """The candidate on all periods. One that walked forward has that already, accepted or not."""
    if not labelled.study.setup.config.gate.refit or not (is_accepted or trained.later):
        return None
    if trained.later:
        return trained.later[-1]
    again = refit_job(labelled, predictor, trained.fit.tuned)
    return steps.train_each(labelled, {REFIT: again}, "Refitting")[REFIT]
