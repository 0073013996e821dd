"""Repeat a retraining from its pinned data and its stored labels."""

from functools import partial

from prefect import flow

from planloop.core.document import Document
from planloop.core.metrics import summarise
from planloop.core.results import ReproduceResult
from planloop.loop import reproduction
from planloop.loop.arms import BASELINE, Arm
from planloop.loop.evaluation import with_gaps
from planloop.loop.history import pipeline_at
from planloop.loop.training import REFIT, lesson, named_predictions, refit_lesson
from planloop.tasks import steps
from planloop.tasks.sampling import sample_history
from planloop.workspace.artifacts import DamagedRunError, read_labels, read_predictions, read_record
from planloop.workspace.layout import Workspace
from planloop.workspace.runs import find_run_folder
from planloop.workspace.versions import DamagedVersionError


@flow(name="reproduce", flow_run_name="reproduce {run}")
def reproduce(folder: str, run: str) -> ReproduceResult:
    workspace = Workspace.find(folder)
    files = find_run_folder(workspace, run)
    record = read_record(files)

    result = partial(reproduction.verdict, record, files)

    config = Document(record.trained_config, f"the config of {record.name}")
    try:
        with pipeline_at(workspace, record.pipeline, config, record.data_version) as pipeline:
            history = steps.validate(pipeline)
        labelled = reproduction.with_stored_labels(history, record, read_labels(files))
        predicted = read_predictions(files)
    except (DamagedVersionError, DamagedRunError) as error:
        return result([str(error)], {})

    labelled = sample_history(labelled)
    # Tuning may rest on timed solves, so its outcome is an input here, like the labels.
    lessons = {name: lesson(labelled, name, each.tuned) for name, each in record.predictors.items()}
    if record.refitted:
        tuned = record.predictors[record.chosen].tuned
        lessons[REFIT] = refit_lesson(labelled, record.chosen, tuned)
    trained = steps.train_each(labelled, lessons)

    registered = trained[REFIT if record.refitted else record.chosen]
    differences = [
        *reproduction.prediction_differences(predicted, named_predictions(trained)),
        *reproduction.registered_differences(files, labelled, registered),
    ]
    labelled, trained = steps.walk_forward(labelled, trained)
    candidate = trained[record.chosen]
    arms = [Arm("candidate", (*candidate.successors, candidate.learned)), BASELINE]
    results = with_gaps(labelled, steps.solve_test_periods(labelled, arms), record.best_costs)
    return result(differences, {arm: summarise(own) for arm, own in results.items()})
