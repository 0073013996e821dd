"""From labelled periods to the candidate: search a grid, train, choose, and refit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from prefect.futures import PrefectFuture

from planloop.core.console import say
from planloop.core.results.record import GridRecord, RunRecord
from planloop.pipeline.baseline import untrained_planners
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.evaluate.evaluation import Trial, with_gaps
from planloop.pipeline.progress import counted
from planloop.pipeline.retraining import Retraining
from planloop.pipeline.train import grid
from planloop.pipeline.train.choosing import choose, contenders, needs_validation_solve
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.ranking import baseline_trial, best_arm
from planloop.pipeline.train.training import (
    REFIT,
    TrainingJob,
    TrainingResult,
    UpdateCache,
    first_job,
    refit_job,
    walk_forward_jobs,
)
from planloop.runtime.workers.futures import as_they_finish, required_result, result_of
from planloop.tasks.common import train
from planloop.tasks.evaluation import solve_test_periods, submit_solve, trial_of
from planloop.tasks.options import TASK, log, quote, task


@task(task_run_name="train the candidate", **TASK)
def train_candidate(
    labelled: Labelled,
    with_rivals: bool = True,
    *,
    repeat: RunRecord | None = None,
    cache: UpdateCache | None = None,
) -> Retraining:
    """A retraining with its candidate, which the validation periods tune and choose.

    `with_rivals` also trains the method's own arms. With `repeat`, that run's tuned values and
    choices are taken over, because they may rest on timed solves.
    """
    labelled, points = _search_grid(labelled)
    labelled = _choose_baseline(labelled, repeat.baseline if repeat else None)
    study, setup = labelled.study, labelled.study.setup
    if repeat is None:
        deciding = filter(None, [setup.strategy.walking_predictor, *contenders(setup)])
        names = setup.method.predictors() if with_rivals else deciding
        trained = train_each(study, {name: first_job(labelled, name) for name in names})
        trained, chosen = choose(setup, trained, _solve_with_each(labelled, trained))
    else:
        jobs = {n: first_job(labelled, n, each.tuned) for n, each in repeat.predictors.items()}
        trained, chosen = train_each(study, jobs), repeat.chosen
    log(f"the candidate is {chosen}")

    updates = _walk_forward(labelled, trained, cache or UpdateCache())
    if updates:
        labelled = replace(labelled, study=replace(study, reference_model=updates[-1]))
    return Retraining(labelled, trained, chosen, updates, with_rivals, points)


@task(task_run_name="refit", **TASK)
def refit(retraining: Retraining, is_accepted: bool | None = None) -> Retraining:
    """The retraining with its candidate trained again on all periods, if the gate accepted it.

    `is_accepted` overrules the gate. A candidate that walked forward has that model either way.
    """
    labelled, candidate = retraining.labelled, retraining.candidate
    is_accepted = retraining.decision.promoted if is_accepted is None else is_accepted
    model, updates = None, retraining.updates_of(retraining.chosen)
    if labelled.study.setup.config.gate.refit and (updates or is_accepted):
        jobs = {REFIT: refit_job(labelled, candidate.predictor, candidate.fit.tuned)}
        model = updates[-1] if updates else train_each(labelled.study, jobs, "Refitting")[REFIT]
    return replace(retraining, refit=model)


def train_each(
    study: Study, jobs: Mapping[str, TrainingJob], description: str = "Training"
) -> dict[str, TrainingResult]:
    """Run these training jobs side by side. Each task is named after its key."""
    submitted = ((name, _submit(name, study, job)) for name, job in jobs.items())
    finished = counted(description, as_they_finish(submitted), len(jobs))
    models = {name: required_result(future, f"train {name}") for name, future in finished}
    return {name: models[name] for name in jobs}


def _submit(name: str, study: Study, job: TrainingJob) -> PrefectFuture[TrainingResult]:
    # Prefect would fill in braces, which a grid's values may hold.
    named = train.with_options(task_run_name=f"train {name}".replace("{", "{{").replace("}", "}}"))
    fields = {key: quote(value) for key, value in vars(job).items()}
    return cast(PrefectFuture[TrainingResult], named.submit(quote(study), **fields))


def _solve_with_each(labelled: Labelled, trained: Mapping[str, TrainingResult]) -> dict[str, Trial]:
    """Solve the newest validation period with each predictor, where the gate has limits."""
    if not needs_validation_solve(labelled.study.setup):
        return {}
    study, example = labelled.study, labelled.examples[labelled.split.validation[-1]]
    futures = {name: submit_solve(study, name, each, example, {}) for name, each in trained.items()}
    finished = counted("Solving with each predictor", futures.items(), len(futures))
    return {name: trial_of(future) for name, future in finished}


def _walk_forward(
    labelled: Labelled, trained: Mapping[str, TrainingResult], cache: UpdateCache
) -> list[TrainingResult]:
    """The candidate trained again as the test periods pass, as weekly use would, oldest first.

    Only strategies with a `walking_predictor` do this. A backtest shares the models by `cache`.
    """
    setup = labelled.study.setup
    if (name := setup.strategy.walking_predictor) is None:
        return []
    jobs = walk_forward_jobs(labelled, trained[name])
    cached = {step: cache.get(setup, job) for step, job in jobs.items()}
    missing = {step: job for step, job in jobs.items() if cached[step] is None}
    new = train_each(labelled.study, missing, "Walking forward")
    updates = [cached[step] or new[step] for step in jobs]
    cache.keep(setup, jobs.values(), updates)
    return updates


def _choose_baseline(labelled: Labelled, arm: str | None) -> Labelled:
    """The history with its baseline: `arm`, or else the best of the method's untrained planners."""
    planners = untrained_planners(labelled.study.setup)
    if not planners:
        return labelled
    if arm not in planners and (trial := baseline_trial(labelled)):
        arms = [Arm(name, (planner,)) for name, planner in planners.items()]
        trials = solve_test_periods(trial, arms, "Choosing the baseline")
        arm = best_arm(labelled.study.setup, with_gaps(trial, trials))
    arm = arm if arm in planners else next(iter(planners))
    log(f"the baseline is {arm}")
    return replace(
        labelled, study=replace(labelled.study, baseline=planners[arm], baseline_arm=arm)
    )


def _search_grid(labelled: Labelled) -> tuple[Labelled, GridRecord | None]:
    """The history under the settings of the grid's best point, and what each point did."""
    setup = labelled.study.setup
    if not setup.points:
        return labelled, None
    inner = grid.before_the_test(labelled)
    futures = {each.name: _submit(each.name, *grid.point_job(inner, each)) for each in setup.points}
    models: dict[str, TrainingResult | str] = {}
    for name, future in counted("Training the grid's points", futures.items(), len(futures)):
        try:
            models[name] = result_of(future)
        except Exception as error:
            models[name] = grid.failure(error)
    if predictor := setup.strategy.walking_predictor:
        jobs = {"the grid's reference model": grid.reference_job(inner, predictor)}
        (reference,) = train_each(inner.study, jobs, "Finding the rules so far").values()
        inner = replace(inner, study=replace(inner.study, reference_model=reference))

    arms = [Arm(name, (model,)) for name, model in models.items() if not isinstance(model, str)]
    say(f"The grid's points are judged on {len(inner.split.test)} validation periods.")
    trials = solve_test_periods(inner, arms, "Solving with each point") if arms else {}
    record = grid.rank(inner, models, trials)
    for point in record.points:
        if point.fault:
            say(f"The point {point.name} would not pass the gate. {point.fault}")
    say(f"The grid's winner is {record.points[record.winner].name}.")
    return grid.at_point(labelled, setup.points[record.winner]), record
