"""The steps of a backtest that a retraining lacks, or takes otherwise."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

from prefect.futures import PrefectFuture

from planloop.core.solving import Plan
from planloop.pipeline.backtest import publishing
from planloop.pipeline.backtest.champions import ChampionHistory
from planloop.pipeline.backtest.replay import Replay, load_replay
from planloop.pipeline.backtest.results import BacktestResult
from planloop.pipeline.backtest.rounds import Span
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.evaluate.evaluation import Trial, Trials
from planloop.pipeline.progress import progress
from planloop.pipeline.retraining import Retraining
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.training import first_job
from planloop.tasks.data import OpenPipeline
from planloop.tasks.evaluation import submit_solve, trial_of
from planloop.tasks.options import STORE_TASK, TASK, task
from planloop.tasks.tracking import OpenRun
from planloop.tasks.training import train_each
from planloop.workspace.failures import store_errors
from planloop.workspace.tracking import transfer


@task(task_run_name="validate", **TASK)
def validate_replay(source: OpenPipeline, span: Span) -> Replay:
    """The history that the backtest needs, and the dates on which it retrains."""
    return source.read(lambda pipeline: load_replay(pipeline, span))


@task(task_run_name="train in hindsight", **TASK)
def train_in_hindsight(labelled: Labelled, last: Retraining) -> Labelled:
    """The periods with the reference model of all of them, which judges plans but makes none."""
    if (name := labelled.study.setup.strategy.walking_predictor) is None:
        return replace(labelled)
    job = first_job(labelled, name, last.trained[name].fit.tuned)
    jobs = {"the reference model": replace(job, validation=(), test=(), is_provisional=False)}
    (model,) = train_each(labelled.study, jobs, "Finding the rules in hindsight").values()
    return replace(labelled, study=replace(labelled.study, reference_model=model))


@task(task_run_name="report", **STORE_TASK)
def report(
    run: OpenRun, replay: Replay, labelled: Labelled, champions: ChampionHistory, trials: Trials
) -> BacktestResult:
    """The backtest's result, which is also written to its page and to MLflow."""
    result = publishing.result_of(run.workspace, run, replay, labelled, champions, trials)
    with store_errors():
        publishing.publish(run.workspace, run, result, replay.history.setup.resolved, trials)
        transfer.upload(run.workspace, run.pipeline, run.id)
    return result


@task(task_run_name="plan the periods", **TASK)
def plan_periods(
    replay: Replay,
    labelled: Labelled,
    arms: Sequence[Sequence[Arm]],
    baselines: Sequence[str | None],
) -> Trials:
    """Each round's periods, by the arms and the baseline as that round left them.

    Each arm follows on from its own plan of the period before; at first, from the last label.
    """
    examples, start = labelled.examples, replay.rounds[0].date
    labels = [example.plan for date, example in examples.items() if date < start]
    previous = {arm.name: labels[-1] if labels else {} for arm in arms[0]}
    trials: dict[str, dict[dt.date, Trial]] = {arm.name: {} for arm in arms[0]}
    dates = [date for date in replay.planned if date in examples]
    with progress("Planning", len(dates)) as advance:
        for round_, own, chosen in zip(replay.rounds, arms, baselines, strict=True):
            study = replace(labelled.study, baseline=replay.baseline_at(round_, chosen))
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
    futures: dict[tuple[int, int], PrefectFuture[Trial]] = {}
    jobs = {}
    for arm in arms:
        model, before = arm.model_for(date), previous[arm.name]
        # The problem's solver is never given its past, which counts only for the plan change.
        has_past = (
            model or study.setup.method.baselines() or "plan_change" in study.setup.metric_names
        )
        jobs[arm.name] = job = id(model), id(before) if has_past else 0
        if job not in futures:
            futures[job] = submit_solve(study, arm.name, model, labelled.examples[date], before)
    solved = {job: trial_of(future) for job, future in futures.items()}
    return {name: solved[job] for name, job in jobs.items()}
