"""The steps of a backtest that a retraining lacks, or takes otherwise."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

from planloop.core.solving import Plan
from planloop.pipeline.backtest import publishing as backtest_publishing
from planloop.pipeline.backtest.replay import Replay, load_replay
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.evaluate.evaluation import Trial, Trials, run_trial
from planloop.pipeline.progress import progress
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.training import TrainingResult, lesson
from planloop.tasks import steps
from planloop.tasks.step import Pending, Step
from planloop.workspace.models.storage import TrainedModel

validate = Step(load_replay, "validate")
report = Step(backtest_publishing.publish, "report")

_plan = Step(run_trial, "plan", steps.solving_limit, steps.lost_trial)


def find_reference_model(
    labelled: Labelled, trained: Mapping[str, TrainingResult]
) -> TrainedModel | None:
    """The walking predictor's model in hindsight. It judges the plans, and no arm plans with it."""
    if (name := labelled.study.setup.strategy.walking_predictor) is None:
        return None
    whole = lesson(labelled, name, trained[name].fit.tuned)
    data = replace(whole.data, validation=(), is_provisional=False)
    lessons = {"in hindsight": replace(whole, data=data, test=())}
    (found,) = steps.train_each(labelled, lessons, "Finding the rules in hindsight").values()
    return found.learned


def plan_periods(
    replay: Replay,
    labelled: Labelled,
    arms: Sequence[Sequence[Arm]],
    reference: TrainedModel | None,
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
            study = replace(labelled.study, baseline=constant, reference_model=reference)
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
        has_past = model or "plan_change" in study.setup.metric_names
        jobs[arm.name] = job = id(model), id(before) if has_past else 0
        if job not in futures:
            work = (study, arm.name, model, labelled.examples[date], before)
            futures[job] = _plan.submit(f"{date} with {arm.name}", *work)
    solved = {job: future.result() for job, future in futures.items()}
    return {name: solved[job] for name, job in jobs.items()}
