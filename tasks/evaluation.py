"""From the candidate to the gate's decision: every arm solves the test periods."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from prefect.futures import PrefectFuture

from planloop.core.errors import InputError
from planloop.core.method import Example
from planloop.core.solving import Plan
from planloop.pipeline.evaluate.arms import Arm, Champion, arms_of, stored_champion
from planloop.pipeline.evaluate.evaluation import Trial, Trials, interleaved, judge
from planloop.pipeline.history import History
from planloop.pipeline.progress import progress
from planloop.pipeline.retraining import Retraining
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.runtime.workers.futures import result_of
from planloop.runtime.workers.pool import WorkerError
from planloop.tasks.common import solve, solve_in_turn
from planloop.tasks.options import STORE_TASK, TASK, log, quote, task
from planloop.workspace.failures import store_errors
from planloop.workspace.models.storage import TrainedModel

if TYPE_CHECKING:
    from planloop.tasks.tracking import OpenRun

# Prefect spends some hundredths of a second on each task, so shorter solves than this share one.
_TASK_SECONDS = 0.5
_MIN_TURNS = 4


@task(task_run_name="load the champion", **STORE_TASK)
def load_champion(run: "OpenRun", history: History) -> Champion | None:
    """The model that the pipeline plans with now, if it has one."""
    with store_errors():
        return stored_champion(run.workspace, run.pipeline, history.setup)


@task(task_run_name="evaluate", **TASK)
def evaluate(retraining: Retraining, champion: Champion | None = None) -> Retraining:
    """The retraining with each arm's results on the test periods."""
    arms, twin = arms_of(retraining, champion), retraining.labelled.study.baseline_arm
    # The arm that was chosen as the baseline need not solve twice.
    solved = solve_test_periods(retraining.labelled, [arm for arm in arms if arm.name != twin])
    trials = {arm.name: solved.get(arm.name, solved["baseline"]) for arm in arms}
    return replace(retraining, trials=trials, champion=champion.version if champion else None)


@task(task_run_name="gate", **TASK)
def gate(retraining: Retraining) -> Retraining:
    """The retraining with the `decision` on whether its candidate should be promoted."""
    if not retraining.trials:
        raise InputError("gate: no arm has solved the test periods yet. Call `evaluate` first.")
    decision = judge(retraining.labelled, retraining.trials, retraining.candidate)
    log(decision.reason)
    return replace(retraining, decision=decision)


def submit_solve(
    study: Study, arm: str, model: TrainedModel | None, example: Example[Any], previous: Plan
) -> PrefectFuture[Trial]:
    """Start one arm's solve of one period on a worker."""
    return solve.submit(quote(study), arm, quote(model), quote(example), quote(previous))


def trial_of(future: PrefectFuture[Trial]) -> Trial:
    """The result of a solve. One that hung or crashed counts as a period without a plan."""
    try:
        return result_of(future)
    except WorkerError as error:
        return Trial(None, fallback=str(error))


def solve_test_periods(
    labelled: Labelled, arms: Sequence[Arm], description: str = "Solving the test periods"
) -> Trials:
    """Each arm's trials. An arm's previous plan is its own last one, or at first a label."""
    split, examples = labelled.split, labelled.examples
    fitting = int(_TASK_SECONDS / labelled.study.setup.config.solve.seconds)
    order = list(interleaved(arms, split.test, max(1, min(fitting, len(split.test) // _MIN_TURNS))))
    previous = {arm.name: examples[split.validation[-1]].plan for arm in arms}
    trials: dict[str, dict[dt.date, Trial]] = {arm.name: {} for arm in arms}
    running: dict[str, tuple[list[dt.date], PrefectFuture[list[Trial]]]] = {}

    with progress(description, sum(len(dates) for _, dates in order)) as advance:

        def collect(arm: str) -> None:
            dates, future = running.pop(arm)
            try:
                solved = result_of(future)
            except WorkerError as error:
                solved = [Trial(None, fallback=str(error))] * len(dates)
            for date, trial in zip(dates, solved, strict=True):
                trials[arm][date] = trial
                previous[arm] = trial.plan or previous[arm]
                advance()

        for arm, dates in order:
            if arm.name in running:
                collect(arm.name)
            work = [(arm.model_for(date), examples[date]) for date in dates]
            span = " to ".join(map(str, sorted({dates[0], dates[-1]})))
            inputs = quote(labelled.study), arm.name, span, quote(work), quote(previous[arm.name])
            running[arm.name] = dates, solve_in_turn.submit(*inputs)
        for name in list(running):
            collect(name)
    return trials
