"""From the candidate to the gate's decision: every arm solves the test periods."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from prefect.futures import PrefectFuture

from planloop.config.sections import MAX_SEED
from planloop.core.errors import InputError
from planloop.core.gate import Decision, Rule
from planloop.core.method import Example
from planloop.core.solving import Plan
from planloop.pipeline.evaluate.arms import Arm, Champion, arms_of, stored_champion
from planloop.pipeline.evaluate.evaluation import (
    Trial,
    Trials,
    interleaved,
    judge,
    last_seed_differs,
    with_seed,
)
from planloop.pipeline.evaluate.seeds import arms_named, with_further_seeds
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
_SOLVING = "Solving the test periods"


@task(task_run_name="load the champion", **STORE_TASK)
def load_champion(run: "OpenRun", history: History) -> Champion | None:
    """The model that the pipeline plans with now, if it has one."""
    with store_errors():
        return stored_champion(run.workspace, run.pipeline, history.setup)


@task(task_run_name="evaluate", **TASK)
def evaluate(retraining: Retraining, champion: Champion | None = None) -> Retraining:
    """The retraining with each arm's results on the test periods."""
    arms, version = arms_of(retraining, champion), champion.version if champion else None
    trials = _solve_arms(retraining.labelled, arms, [arm.name for arm in arms])
    return replace(retraining, arms=arms, trials=trials, champion=version)


@task(task_run_name="gate", **TASK)
def gate(retraining: Retraining) -> Retraining:
    """The retraining with the `decision` on whether its candidate should be promoted.

    Where that is unclear, the arms in question solve again with up to `gate.further_seeds` seeds.
    """
    if not retraining.trials:
        raise InputError("gate: no arm has solved the test periods yet. Call `evaluate` first.")
    labelled, trials = retraining.labelled, retraining.trials

    def decision_so_far(confidence: float) -> Decision:
        return judge(labelled, trials, retraining.candidate, confidence)

    def solve_again(rules: Sequence[Rule]) -> bool:
        nonlocal trials
        used = len(trials["candidate"][labelled.split.test[0]].seeds)
        title = f"The result is unclear. Solving with seed {used + 1}"
        further = _solve_arms(_reseeded(labelled, used), retraining.arms, arms_named(rules), title)
        trials = with_seed(trials, further)
        return last_seed_differs(trials, rules)

    if len(trials["candidate"][labelled.split.test[0]].seeds) > 1:
        return replace(retraining)  # It has been through the gate, and gets no second chance.
    settings = labelled.study.setup.config.gate
    most = settings.further_seeds if retraining.arms else 0
    decision = with_further_seeds(decision_so_far, solve_again, settings.confidence, most)
    log(decision.reason)
    return replace(retraining, trials=trials, decision=decision)


def _solve_arms(
    labelled: Labelled, arms: Sequence[Arm], names: Sequence[str], title: str = _SOLVING
) -> Trials:
    """The trials of the named arms. The arm that was chosen as the baseline shares its solves."""
    solver_of = {arm.name: arm.name for arm in arms} | {labelled.study.baseline_arm: "baseline"}
    wanted = {solver_of[name] for name in names}
    solved = solve_test_periods(labelled, [arm for arm in arms if arm.name in wanted], title)
    return {arm.name: solved[solver_of[arm.name]] for arm in arms if solver_of[arm.name] in solved}


def _reseeded(labelled: Labelled, step: int) -> Labelled:
    setup = labelled.study.setup
    config = setup.config.model_copy(update={"seed": (setup.config.seed + step) % (MAX_SEED + 1)})
    return replace(labelled, study=replace(labelled.study, setup=replace(setup, config=config)))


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
    labelled: Labelled, arms: Sequence[Arm], description: str = _SOLVING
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
