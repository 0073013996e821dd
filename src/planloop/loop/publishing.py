"""After the gate: store the model, register it, and write the run down."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from planloop.core.corrections import Chart
from planloop.core.gate import Decision
from planloop.core.record import RunRecord
from planloop.core.results import Rulebook
from planloop.loop.evaluation import Trials, fallbacks, with_gaps
from planloop.loop.history import History
from planloop.loop.labelling import Labelled
from planloop.loop.training import REFIT, Trained, named_predictions
from planloop.report.figures import rule_rows
from planloop.report.pages import run_page
from planloop.report.plots import Estimates, run_plots
from planloop.tables.write import write_rows
from planloop.workspace.artifacts import Labels, write_run_files
from planloop.workspace.database import ModelVersion
from planloop.workspace.files import write_json, write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.models import AS_TESTED, REGISTERED, save_model
from planloop.workspace.registry import Registry
from planloop.workspace.run_log import log_record
from planloop.workspace.tracking import Run


@dataclass(frozen=True)
class Outcome:
    """All that a retraining found."""

    history: History
    labelled: Labelled
    trained: Mapping[str, Trained]
    chosen: str
    champion: ModelVersion | None
    trials: Trials
    decision: Decision
    refit: Trained | None


def register(workspace: Workspace, run: Run, outcome: Outcome) -> RunRecord:
    """Register the model, with all that is needed to reproduce it."""
    labelled, decision = outcome.labelled, outcome.decision
    setup, trained = outcome.history.setup, dict(outcome.trained)
    if outcome.refit is not None:
        (run.folder / REGISTERED).rename(run.folder / AS_TESTED)
        save_model(run.folder / REGISTERED, setup, outcome.chosen, outcome.refit.learned)
        trained[REFIT] = outcome.refit
    solved = sum(bool(example.plan) for example in labelled.examples.values()) - labelled.cached
    registry = Registry(workspace, run.pipeline)
    record = RunRecord(
        run=run.id,
        name=run.name,
        pipeline=run.pipeline,
        started=run.started,
        data_version=run.data_version,
        config=setup.resolved,
        versions=run.versions,
        split=labelled.split,
        synthetic_periods=len(outcome.history.synthetic.intersection(labelled.examples)),
        labels={"solved": solved, "cached": labelled.cached},
        unsolved=dict(labelled.unsolved),
        predictors={name: each.record for name, each in outcome.trained.items()},
        chosen=outcome.chosen,
        primary_metric=setup.method.metrics[0],
        results=with_gaps(labelled, outcome.trials),
        fallbacks=fallbacks(outcome.trials),
        decision=decision,
        refitted=outcome.refit is not None,
        version=registry.register(run.id, run.data_version, decision.promoted, decision.reason),
        champion_before=outcome.champion.version if outcome.champion else None,
    )
    plans = {date: example.plan for date, example in labelled.examples.items()}
    labels = Labels(reference=labelled.study.reference, plans=plans)
    write_run_files(run.folder, record, labels, named_predictions(trained))
    return record


def report(workspace: Workspace, record: RunRecord, outcome: Outcome) -> None:
    """Write the page and the plots, and log the metrics."""
    folder = workspace.run_folder(record.pipeline, record.run)
    rulebook, charts = _rules_and_charts(outcome)
    plots = run_plots(record, _estimates(outcome), charts)
    (folder / "plots").mkdir(exist_ok=True)
    for name, image in plots.items():
        (folder / "plots" / f"{name}.png").write_bytes(image)
    page = run_page(record, plots, *_last_plan(outcome), rulebook, charts)
    if rulebook is not None:
        write_json(folder / "rules.json", rulebook)
        if rows := rule_rows(rulebook):
            write_rows(rows, folder / "rules.csv")
    write_text(folder / "report.html", page)
    write_text(workspace.report_path(record.name), page)
    log_record(workspace, record)


def _rules_and_charts(outcome: Outcome) -> tuple[Rulebook | None, Mapping[str, Chart]]:
    """The rules by which the arms were judged, and what the tuning found."""
    learner, yardstick = outcome.history.setup.rule_learner, outcome.labelled.study.yardstick
    if learner is None or yardstick is None:
        return None, {}
    tuned = {name: each.fit.tuned for name, each in outcome.trained.items()}
    return learner.rulebook(yardstick.model), learner.charts(tuned)


def _last_plan(outcome: Outcome) -> tuple[str, str]:
    """A title and a drawing of the newest test period, of those that the candidate planned."""
    trials = outcome.trials["candidate"]
    own = [date for date, trial in trials.items() if trial.plan and not trial.fallback]
    example = outcome.labelled.examples[max(own or trials)]
    trial, draw = trials[example.date], outcome.history.setup.problem.draw
    if trial.plan is None:
        drawing = draw(example.instance, example.plan) if example.plan else ""
        return f"The label of {example.date}", drawing
    maker = outcome.labelled.study.baseline
    if trial.fallback is None:
        maker = outcome.trained[outcome.chosen].learned
    instance = maker.pose(example.instance) if maker else example.instance
    arm = "baseline" if trial.fallback else "candidate"
    return f"The {arm}'s plan for {example.date}", draw(instance, trial.plan)


def _estimates(outcome: Outcome) -> Estimates:
    """What an estimator's candidate predicted on the test periods, beside the truth."""
    estimator, candidate = outcome.history.setup.estimator, outcome.trained[outcome.chosen]
    if estimator is None:
        return {}
    instances = (outcome.labelled.examples[date].instance for date in candidate.predictions)
    truths = [estimator.observed(candidate.fit.model, instance) for instance in instances]
    predicted = np.concatenate(list(candidate.predictions.values()))
    if not len(predicted):
        return {}
    return {
        name: (np.concatenate([truth[name] for truth in truths]), predicted[:, column])
        for column, name in enumerate(truths[0])
    }
