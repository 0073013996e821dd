"""Write a retraining's page and plots, and log its metrics."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np

from planloop.core.charts import Chart
from planloop.core.console import say
from planloop.core.results.commands import Rulebook
from planloop.core.results.record import RunRecord
from planloop.pipeline.retraining import Retraining
from planloop.report.figures import rule_rows
from planloop.report.pages import run_page
from planloop.report.plots import Estimates, context_plots, parity_figure, run_plots
from planloop.report.style import png
from planloop.report.timeline import Entry, Timeline
from planloop.tables.files.write import write_rows
from planloop.workspace.files import write_json, write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.run_log import log_record
from planloop.workspace.tracking.runs import list_runs
from planloop.workspace.tracking.transfer import run_files

# A year of weeks. Each may have to be fetched from another machine.
MAX_RUNS = 52


def report(workspace: Workspace, record: RunRecord, retraining: Retraining) -> None:
    """Write the run's page and plots, and log its metrics to MLflow."""
    folder = workspace.run_folder(record.pipeline, record.run)
    rulebook, charts = _rules_and_charts(retraining)
    plots = run_plots(record, _estimates(retraining), charts)
    for name, trained in retraining.trained.items():
        if trained.fit.parity is not None:
            plots[f"parity_{name}"] = png(parity_figure(trained.fit.parity))
    timeline = track_record(workspace, record)
    plots |= context_plots(record, retraining.drift.samples if retraining.drift else {}, timeline)
    (folder / "plots").mkdir(exist_ok=True)
    for name, image in plots.items():
        (folder / "plots" / f"{name}.png").write_bytes(image)
    page = run_page(record, plots, *_last_plan(retraining), rulebook, charts, timeline)
    if rulebook is not None:
        write_json(folder / "rules.json", rulebook)
        if rows := rule_rows(rulebook):
            write_rows(rows, folder / "rules.csv")
    write_text(folder / "report.html", page)
    write_text(workspace.report_path(record.name), page)
    log_record(workspace, record)


def _rules_and_charts(retraining: Retraining) -> tuple[Rulebook | None, Mapping[str, Chart]]:
    """The rules by which the arms were judged, and what the tuning found."""
    study = retraining.labelled.study
    tuned = {name: each.fit.tuned for name, each in retraining.trained.items()}
    rulebook = study.reference_model.rulebook if study.reference_model else None
    return rulebook, study.setup.method.charts(tuned)


def _last_plan(retraining: Retraining) -> tuple[str, str]:
    """A title and a drawing of the newest test period, of those that the candidate planned."""
    trials = retraining.trials["candidate"]
    own = [date for date, trial in trials.items() if trial.plan and not trial.fallback]
    example = retraining.labelled.examples[max(own or trials)]
    trial, draw = trials[example.date], retraining.labelled.study.setup.problem.draw
    if trial.plan is None:
        drawing = draw(example.instance, example.plan) if example.plan else ""
        return f"The label of {example.date}", drawing
    maker = retraining.labelled.study.baseline
    if trial.fallback is None:
        maker = retraining.candidate
    instance = maker.bind(example.instance) if maker else example.instance
    arm = "baseline" if trial.fallback else "candidate"
    return f"The {arm}'s plan for {example.date}", draw(instance, trial.plan)


def _estimates(retraining: Retraining) -> Estimates:
    """What the candidate predicted on the test periods, where the method observes the truth."""
    method, candidate = retraining.labelled.study.setup.method, retraining.candidate
    instances = (retraining.labelled.examples[date].instance for date in candidate.predictions)
    truths = [method.observed(candidate.fit.model, instance) for instance in instances]
    if not truths[0]:
        return {}
    predicted = np.concatenate(list(candidate.predictions.values()))
    if not len(predicted):
        return {}
    return {
        name: (np.concatenate([truth[name] for truth in truths]), predicted[:, column])
        for column, name in enumerate(truths[0])
    }


def track_record(workspace: Workspace, record: RunRecord) -> Timeline:
    """The champions' results over this retraining and the earlier ones."""
    return timeline_of([*reversed(list(_earlier_records(workspace, record))), record])


def timeline_of(records: Sequence[RunRecord]) -> Timeline:
    """The champions' results in these records. A period counts as it was first measured."""
    newest = records[-1]
    metric = newest.primary_metric
    alike = [each for each in records if each.primary_metric == metric]
    entries: dict[dt.date, Entry] = {}
    for record in alike:
        for date in record.split.test:
            known, entry = entries.get(date), _entry(record, date)
            if entry and (known is None or (known.version is None and entry.version is not None)):
                entries[date] = entry
    promotions = {each.version: each.split.test[-1] for each in alike if each.decision.promoted}
    return Timeline(metric, dict(sorted(entries.items())), promotions, len(alike))


def _entry(record: RunRecord, date: dt.date) -> Entry | None:
    """The champion's result. Without one, that of a candidate which then became the champion."""

    def value(arm: str) -> float | None:
        return record.results.get(arm, {}).get(date, {}).get(record.primary_metric)

    if (baseline := value("baseline")) is None:
        return None
    if date in record.results.get("champion", {}):
        return Entry(baseline, value("champion"), record.champion_before)
    if record.decision.promoted:
        return Entry(baseline, value("candidate"), record.version, at_gate=True)
    return Entry(baseline)


def _earlier_records(workspace: Workspace, record: RunRecord) -> Iterator[RunRecord]:
    """Newest first."""
    listed = list_runs(workspace, record.pipeline)
    finished = (run for run in listed if run["status"] == "finished" and run["run"] != record.run)
    for run in islice(finished, MAX_RUNS):
        try:
            yield read_record(run_files(workspace, record.pipeline, run["run"], "record.json"))
        except Exception:
            # Whatever an artifact store raises, an old run must not fail this one.
            say(f"The report leaves out {run['name']}, whose record cannot be read.")
