"""The retraining, the same for every method."""

from typing import Any

from prefect import flow

from planloop.core.results import RetrainResult
from planloop.loop.arms import BASELINE, candidate_arm, champion_arms, rival_arms
from planloop.loop.choosing import choose
from planloop.loop.history import pipeline_at
from planloop.loop.notices import tell_decision, telling_failure
from planloop.loop.outcome import Outcome
from planloop.loop.training import lesson
from planloop.tasks import steps
from planloop.tasks.grid import search_grid
from planloop.tasks.labelling import label_history
from planloop.tasks.reporting import measure_drift, report
from planloop.tasks.sampling import sample_history
from planloop.workspace.artifacts import summary
from planloop.workspace.database import find_champion
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import read_config
from planloop.workspace.registry import Registry
from planloop.workspace.tracking import tracked_run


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
            labelled, grid = search_grid(labelled)
            setup = labelled.study.setup

            lessons = {each: lesson(labelled, each) for each in setup.method.predictors()}
            trained = steps.train_each(labelled, lessons)
            trained, chosen = choose(setup, trained, steps.rehearse(labelled, trained))
            labelled, trained = steps.walk_forward(labelled, trained)

            champion = find_champion(workspace, name)
            arms = [
                candidate_arm(run.folder, setup, chosen, trained[chosen]),
                *champion_arms(workspace, name, champion, history.setup),
                BASELINE,
                *rival_arms(trained, chosen),
            ]
            trials = steps.solve_test_periods(labelled, arms)
            decision = steps.gate(labelled, trials, trained[chosen].learned)
            refit = steps.refit(labelled, chosen, trained[chosen], decision.promoted)

            outcome = Outcome(
                history, labelled, trained, chosen, champion, trials, decision, refit, grid, drift
            )
            record = steps.register(workspace, run, outcome)
            steps.package(workspace, record)
            report(workspace, record, outcome)
            steps.store(workspace, name, run.id)
            # Last, so that a run which fails at any step leaves the champion alone.
            if decision.promoted:
                steps.promote(Registry(workspace, name), record.version)
            elif decision.withdraws:
                steps.withdraw(Registry(workspace, name))
    result = summary(workspace, record)
    tell_decision(workspace, result)
    return result
