"""Repeat a retraining from its pinned data and its stored labels."""

from functools import partial

from planloop import tasks
from planloop.config.document import Document
from planloop.core.metrics import summarise
from planloop.core.results.commands import ReproduceResult
from planloop.flows.retrain import train_and_gate
from planloop.pipeline import reproduction
from planloop.pipeline.evaluate.evaluation import with_gaps
from planloop.pipeline.history import pipeline_at
from planloop.tasks.data import OpenPipeline
from planloop.tasks.options import flow, opaque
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
    """Train the retraining `run` again, and compare its predictions with the recorded ones."""
    workspace = Workspace.find(folder)
    files = find_run_folder(workspace, run)
    record = read_record(files)

    result = partial(reproduction.verdict, record, files)

    config = Document(record.trained_config, f"the config of {record.name}")
    try:
        with pipeline_at(workspace, record.pipeline, config, record.data_version) as pipeline:
            source = OpenPipeline(workspace, pipeline, record.data_version)
            history = tasks.validate(opaque(source))
        history = reproduction.with_stored_labels(history, record, read_labels(files))
        predicted = read_predictions(files)
    except (DamagedVersionError, DamagedRunError) as error:
        return result([str(error)], {})

    labelled = tasks.split(opaque(tasks.sample_history(opaque(history))))
    retraining = train_and_gate(labelled, None, with_rivals=False, repeat=record)
    differences = [
        *reproduction.prediction_differences(predicted, retraining.predictions),
        *reproduction.registered_differences(files, labelled, retraining.registered),
    ]
    results = with_gaps(retraining.labelled, retraining.trials, record.best_costs)
    return result(differences, {arm: summarise(own) for arm, own in results.items()})
