"""After the gate: store the model, register it, and write the run down."""

from planloop.core.results.record import RunRecord
from planloop.pipeline.evaluate.evaluation import fallbacks, with_gaps
from planloop.pipeline.evaluate.outcome import Retraining
from planloop.pipeline.train.training import REFIT, named_predictions
from planloop.workspace.data.versions import restore
from planloop.workspace.layout import Workspace
from planloop.workspace.models.bundle import Serving, write_bundle
from planloop.workspace.models.pyfunc import write_mlmodel
from planloop.workspace.models.registry import Registry
from planloop.workspace.models.storage import AS_TESTED, REGISTERED, save_model
from planloop.workspace.tracking.artifacts import Labels, write_run_files
from planloop.workspace.tracking.lifecycle import Run

# The method's section and the reference plan are in the manifest.
_SECTIONS = ("problem", "base", "tables", "solve", "split", "seed")


def register(workspace: Workspace, run: Run, outcome: Retraining) -> RunRecord:
    """Register the model, with all that is needed to reproduce it."""
    labelled, decision = outcome.labelled, outcome.decision
    setup, trained = labelled.study.setup, dict(outcome.trained)
    if outcome.refit is not None:
        (run.folder / REGISTERED).rename(run.folder / AS_TESTED)
        save_model(run.folder / REGISTERED, setup, outcome.chosen, outcome.refit.learned)
        trained[REFIT] = outcome.refit
    solved = sum(bool(example.plan) for example in labelled.examples.values()) - labelled.cached
    instances = [example.instance for example in labelled.examples.values()]
    registry = Registry(workspace, run.pipeline)
    record = RunRecord(
        run=run.id,
        name=run.name,
        pipeline=run.pipeline,
        started=run.started,
        data_version=run.data_version,
        config=outcome.history.setup.resolved,
        versions=run.versions,
        split=labelled.split,
        synthetic_periods=len(outcome.history.synthetic.intersection(labelled.examples)),
        labels={"solved": solved, "cached": labelled.cached},
        unsolved=dict(labelled.unsolved),
        predictors={name: each.record for name, each in outcome.trained.items()},
        chosen=outcome.chosen,
        primary_metric=setup.metric_names[0],
        results=with_gaps(labelled, outcome.trials),
        fallbacks=fallbacks(outcome.trials),
        decision=decision,
        refitted=outcome.refit is not None,
        version=registry.register(run.id, run.data_version, decision.promoted, decision.reason),
        champion_before=outcome.champion.version if outcome.champion else None,
        grid=outcome.grid,
        drift=outcome.drift.record if outcome.drift else None,
        breaches=[dict(each) for each in setup.problem.breaches(instances)],
    )
    plans = {date: example.plan for date, example in labelled.examples.items()}
    labels = Labels(reference=labelled.study.reference, plans=plans)
    write_run_files(run.folder, record, labels, named_predictions(trained))
    return record


def package(workspace: Workspace, record: RunRecord) -> None:
    """Add to the registered model's folder what it needs to plan without the workspace."""
    folder = workspace.run_folder(record.pipeline, record.run) / REGISTERED
    serving = Serving(
        pipeline=record.pipeline,
        version=record.version,
        run=record.run,
        data_version=record.data_version,
        config={section: record.config[section] for section in _SECTIONS},
    )
    with workspace.scratch() as scratch:
        restore(workspace, record.data_version, record.pipeline, scratch / record.pipeline)
        write_bundle(folder, serving, scratch / record.pipeline)
    write_mlmodel(folder, record.run, record.config["solve"]["seconds"], record.config["seed"])
