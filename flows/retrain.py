"""The retraining, the same for every method."""

from dataclasses import replace
from typing import Any

from prefect import flow

from planloop.core.results.commands import RetrainResult
from planloop.pipeline.evaluate.arms import champion_arms
from planloop.pipeline.history import pipeline_at
from planloop.pipeline.weekly.notices import tell_decision, telling_failure
from planloop.tasks import steps
from planloop.tasks.labelling import label_history
from planloop.tasks.reporting import measure_drift, report
from planloop.tasks.retraining import train_and_gate
from planloop.tasks.sampling import sample_history
from planloop.workspace.layout import Workspace
from planloop.workspace.models.registry import Registry
from planloop.workspace.pipeline import read_config
from planloop.workspace.tracking.artifacts import summary
from planloop.workspace.tracking.database import find_champion
from planloop.workspace.tracking.lifecycle import tracked_run


@flow(name="retrain", flow_run_name="retrain {name}")
def retrain(
    folder: str,
    name: str,
    data_version: str | None = None,
    overrides: dict[str, Any] | None = None,
) -> RetrainResult:
    workspace = Workspace.find(folder)
    with telling_failure(workspace, name), workspace.lock(f"retrain-{name}"):
        config = read_config(workspace, name, overrides)
        with pipeline_at(workspace, name, config, data_version) as pipeline:
            history = steps.validate(pipeline)
            data_version = data_version or steps.pin(workspace)

        with tracked_run(workspace, name, history.setup.resolved, data_version) as run:
            steps.link(workspace, run)
            steps.push(workspace, data_version)
            drift = measure_drift(history)
            labelled = sample_history(label_history(workspace, name, history))

            champion = find_champion(workspace, name)
            in_use = champion_arms(workspace, name, champion, history.setup)
            outcome = train_and_gate(history, labelled, run.folder, in_use, with_rivals=True)
            outcome = replace(outcome, champion=champion, drift=drift)

            record = steps.register(workspace, run, outcome)
            steps.package(workspace, record)
            report(workspace, record, outcome)
            steps.store(workspace, name, run.id)
            # Last, so that a run which fails at any step leaves the champion alone.
            if outcome.decision.promoted:
                steps.promote(Registry(workspace, name), record.version)
            elif outcome.decision.withdraws:
                steps.withdraw(Registry(workspace, name))
    result = summary(workspace, record)
    tell_decision(workspace, result)
    return result
