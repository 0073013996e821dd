"""The steps that the retraining of every method shares."""

import datetime as dt
from collections.abc import Mapping, Sequence

from planloop.pipeline.evaluate import publishing
from planloop.pipeline.evaluate import publishing as packaging
from planloop.pipeline.evaluate.arms import Arm
from planloop.pipeline.evaluate.evaluation import Trial, Trials, interleaved, judge, run_trial
from planloop.pipeline.history import load_history
from planloop.pipeline.progress import progress
from planloop.pipeline.train import training
from planloop.pipeline.train.choosing import needs_validation_solve
from planloop.pipeline.train.labelling import Labelled, Study
from planloop.pipeline.train.training import TrainingJob, TrainingResult
from planloop.tasks.links import link_to_mlflow
from planloop.tasks.step import Pending, Step, results_of
from planloop.workspace.data import versions
from planloop.workspace.models.registry import Registry
from planloop.workspace.tracking import transfer

validate = Step(load_history, "validate")
pin = Step(versions.pin)
push = Step(versions.push)
link = Step(link_to_mlflow, "link to MLflow")
gate = Step(judge, "gate")
register = Step(publishing.register)
package = Step(packaging.package)
store = Step(transfer.upload, "store")
promote = Step(Registry.promote)
withdraw = Step(Registry.withdraw)


def training_limit(study: Study, *_: object) -> float:
    return study.setup.config.timeout.train


def solving_limit(study: Study, *_: object) -> float:
    return study.setup.config.solve.seconds + study.setup.config.timeout.solve


def lost_trial(cause: str) -> Trial:
    return Trial(None, fallback=cause)


_train = Step(training.train, limit=training_limit)
_solve = Step(run_trial, "solve", solving_limit, lost_trial)


def train_each(
    labelled: Labelled, lessons: Mapping[str, TrainingJob], description: str = "Training"
) -> dict[str, TrainingResult]:
    trained = {}
    with progress(description, len(lessons)) as advance:
        futures = (_train.submit(name, labelled.study, lesson) for name, lesson in lessons.items())
        for name, result in zip(lessons, results_of(futures), strict=True):
            trained[name] = result
            advance()
    return trained


def solve_with_each(labelled: Labelled, trained: Mapping[str, TrainingResult]) -> dict[str, Trial]:
    """Solve the newest validation period with each predictor, where the gate has limits."""
    if not needs_validation_solve(labelled.study.setup):
        return {}
    study, example = labelled.study, labelled.examples[labelled.split.validation[-1]]
    trials = {}
    with progress("Solving with each predictor", len(trained)) as advance:
        futures = (
            _solve.submit(f"{example.date} with {name}", study, name, each.learned, example, {})
            for name, each in trained.items()
        )
        for name, trial in zip(trained, results_of(futures), strict=True):
            trials[name] = trial
            advance()
    return trials


def solve_test_periods(
    labelled: Labelled, arms: Sequence[Arm], description: str = "Solving the test periods"
) -> Trials:
    """Each arm follows on from its own plan of the period before; at first, from the last label."""
    split, examples = labelled.split, labelled.examples
    order = list(interleaved(arms, split.test))
    previous = {arm.name: examples[split.validation[-1]].plan for arm in arms}
    trials: dict[str, dict[dt.date, Trial]] = {arm.name: {} for arm in arms}
    running: dict[str, tuple[dt.date, Pending[Trial]]] = {}

    with progress(description, len(order)) as advance:

        def collect(arm: str) -> None:
            date, future = running.pop(arm)
            trials[arm][date] = trial = future.result()
            previous[arm] = trial.plan or previous[arm]
            advance()

        for arm, date in order:
            if arm.name in running:
                collect(arm.name)
            work = (labelled.study, arm.name, arm.model_for(date), examples[date])
            future = _solve.submit(f"{date} with {arm.name}", *work, previous[arm.name])
            running[arm.name] = date, future
        for name in list(running):
            collect(name)
    return trials
