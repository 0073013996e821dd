"""How the models in use have done over time, from the records of a pipeline's retrainings."""

import datetime as dt
from collections.abc import Iterator, Sequence
from itertools import islice

from planloop.core.console import say
from planloop.core.results.record import RunRecord
from planloop.report.timeline import Entry, Timeline
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.artifacts import read_record
from planloop.workspace.tracking.runs import list_runs
from planloop.workspace.tracking.transfer import run_files

# A year of weeks. Each may have to be fetched from another machine.
MOST_RUNS = 52


def track_record(workspace: Workspace, record: RunRecord) -> Timeline:
    return timeline_of([*reversed(list(_earlier_records(workspace, record))), record])


def timeline_of(records: Sequence[RunRecord]) -> Timeline:
    """Oldest first. A period counts as the first run measured it, when it was newest."""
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
    for run in islice(finished, MOST_RUNS):
        try:
            yield read_record(run_files(workspace, record.pipeline, run["run"], "record.json"))
        except Exception:
            # Whatever an artifact store raises, an old run must not fail this one.
            say(f"The report leaves out {run['name']}, whose record cannot be read.")
