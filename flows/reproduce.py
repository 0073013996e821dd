"""Repeat a retraining from its pinned data and its stored labels."""

from functools import partial

from prefect import flow

from planloop.config.document import Document
from planloop.core.metrics import summarise
from planloop.core.results.commands import ReproduceResult
from planloop.pipeline import reproduction
from planloop.pipeline.evaluate.evaluation import with_gaps
from planloop.pipeline.history import pipeline_at
from planloop.pipeline.train.training import REFIT, named_predictions
from planloop.tasks import steps
from planloop.tasks.retraining import train_and_gate
from planloop.tasks.sampling import sample_history
from planloop.workspace.data.versions import DamagedVersionError
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import (
    DamagedRunError,
    read_labels,
    read_predictions,
    read_record,
)
from planloop.workspace.tracking.runs import find_run_folder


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

    with workspace.scratch() as scratch:
        outcome = train_and_gate(history, sample_history(labelled), scratch, repeat=record)

    trained = {**outcome.trained, **({REFIT: outcome.refit} if outcome.refit else {})}
    registered = outcome.refit or trained[record.chosen]
    differences = [
        *reproduction.prediction_differences(predicted, named_predictions(trained)),
        *reproduction.registered_differences(files, labelled, registered),
    ]
    results = with_gaps(outcome.labelled, outcome.trials, record.best_costs)
    return result(differences, {arm: summarise(own) for arm, own in results.items()})
