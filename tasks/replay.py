"""The steps of a backtest that a retraining lacks, or takes otherwise."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, runtime_checkable

from planloop.core.solving import Json, Plan
from planloop.loop import backtest_publishing
from planloop.loop.arms import Arm
from planloop.loop.evaluation import Trial, Trials, run_trial
from planloop.loop.grid import contenders
from planloop.loop.labelling import Labelled, Study
from planloop.loop.progress import progress
from planloop.loop.replay import Replay, load_replay
from planloop.loop.training import Trained, lesson, walk_forward_lessons
from planloop.tasks import steps
from planloop.tasks.step import Pending, Step
from planloop.workspace.models import Learned

validate = Step(load_replay, "validate")
report = Step(backtest_publishing.publish, "report")

_plan = Step(run_trial, "plan", steps.solving_limit, steps.lost_trial)


def train_contenders(known: Labelled) -> dict[str, Trained]:
    """A `RuleLearner` has its candidate in the config, so its slow rivals need no training."""
    method, learner = known.study.setup.method, known.study.setup.rule_learner
    if learner is None:
        names = contenders(known.study.setup)
        return steps.train_each(known, {name: lesson(known, name) for name in names})
    rules = learner.rule_predictor
    trained = steps.train_each(known, {rules: lesson(known, rules)})
    if (chosen := method.choose({rules: trained[rules].fit})) != rules:
        trained |= steps.train_each(known, {chosen: lesson(known, chosen)})
    return trained


@runtime_checkable
class Retunable(Protocol):
    """What a `RuleLearner` may add whose rules do not depend on the tuned values."""

    def retuned(self, model: Any, tuned: Json) -> Any:
        """What fitting the rule predictor on the same periods with these values would give."""


@dataclass
class Walker:
    """Walks forward like a retraining. Most of its steps were taken the week before."""

    found: dict[tuple[dt.date, ...], Trained] = field(default_factory=dict)
    settings: Json = field(default_factory=dict)
    """The method's, which a grid may change from one retraining to the next."""

    def walk_forward(
        self, known: Labelled, trained: Mapping[str, Trained]
    ) -> tuple[Labelled, dict[str, Trained]]:
        learner = known.study.setup.rule_learner
        if learner is None or not isinstance(learner, Retunable):
            return steps.walk_forward(known, trained)
        if (settings := known.study.setup.resolved["method"]) != self.settings:
            self.found, self.settings = {}, settings
        name = learner.rule_predictor
        tuned = trained[name].fit.tuned
        lessons = walk_forward_lessons(known, name, tuned)
        taught = {
            step: tuple(example.date for example in (*each.data.earlier, *each.data.train))
            for step, each in lessons.items()
        }
        new = {step: each for step, each in lessons.items() if taught[step] not in self.found}
        for step, result in steps.train_each(known, new, "Walking forward").items():
            self.found[taught[step]] = result
        self.found = {dates: self.found[dates] for dates in taught.values()}
        later = [_retuned(learner, each, tuned) for each in self.found.values()]
        study = replace(known.study, yardstick=later[-1].learned)
        return replace(known, study=study), {**trained, name: replace(trained[name], later=later)}


def _retuned(learner: Retunable, trained: Trained, tuned: Json) -> Trained:
    model = learner.retuned(trained.fit.model, tuned)
    fit = replace(trained.fit, model=model, tuned=tuned)
    return replace(trained, fit=fit, learned=replace(trained.learned, model=model))


def find_yardstick(labelled: Labelled, trained: Mapping[str, Trained]) -> Learned | None:
    """A `RuleLearner`'s rules in hindsight. They score the plans, and no arm plans with them."""
    learner = labelled.study.setup.rule_learner
    if learner is None:
        return None
    name = learner.rule_predictor
    whole = lesson(labelled, name, trained[name].fit.tuned)
    lessons = {"the yardstick": replace(whole, data=replace(whole.data, validation=()), test=())}
    (found,) = steps.train_each(labelled, lessons, "Finding the yardstick").values()
    return found.learned


def plan_periods(
    replay: Replay, labelled: Labelled, arms: Sequence[Sequence[Arm]], yardstick: Learned | None
) -> Trials:
    """Each round's periods, by the arms as that round left them.

    Each arm follows on from its own plan of the period before; at first, from the last label.
    """
    examples, start = labelled.examples, replay.rounds[0].date
    labels = [example.plan for date, example in examples.items() if date < start]
    previous = {arm.name: labels[-1] if labels else {} for arm in arms[0]}
    trials: dict[str, dict[dt.date, Trial]] = {arm.name: {} for arm in arms[0]}
    dates = [date for date in replay.planned if date in examples]
    with progress("Planning", len(dates)) as advance:
        for round_, own in zip(replay.rounds, arms, strict=True):
            constant = replay.constant_at(round_)
            study = replace(labelled.study, baseline=constant, yardstick=yardstick)
            for date in filter(examples.__contains__, round_.plans):
                # The first arm rotates, so that a busy machine slows all alike.
                first = dates.index(date) % len(own)
                order = [*own[first:], *own[:first]]
                for name, trial in _plan_period(study, labelled, date, order, previous).items():
                    trials[name][date] = trial
                    previous[name] = trial.plan or previous[name]
                advance()
    return trials


def _plan_period(
    study: Study,
    labelled: Labelled,
    date: dt.date,
    arms: Sequence[Arm],
    previous: Mapping[str, Plan],
) -> dict[str, Trial]:
    """Arms with the same model and the same past share a solve, so that no luck parts them."""
    futures: dict[tuple[int, int], Pending[Trial]] = {}
    jobs = {}
    for arm in arms:
        model, before = arm.model_for(date), previous[arm.name]
        # The baseline is never given its past, which counts only for the plan change.
        has_past = model or "plan_change" in study.setup.method.metrics
        jobs[arm.name] = job = id(model), id(before) if has_past else 0
        if job not in futures:
            work = (study, arm.name, model, labelled.examples[date], before)
            futures[job] = _plan.submit(f"{date} with {arm.name}", *work)
    solved = {job: future.result() for job, future in futures.items()}
    return {name: solved[job] for name, job in jobs.items()}
