"""The backtest: retrain on each past date with what was known then, and plan what came next."""

import datetime as dt
from typing import Any

from prefect import flow

from planloop.core.console import say
from planloop.core.errors import InputError, NoPlanError
from planloop.pipeline.backtest.champions import ChampionHistory
from planloop.pipeline.backtest.publishing import Replayed
from planloop.pipeline.backtest.results import BacktestResult
from planloop.pipeline.backtest.rounds import Span
from planloop.pipeline.history import pipeline_at
from planloop.tasks import replay as replay_steps
from planloop.tasks import steps
from planloop.tasks.labelling import label_history
from planloop.tasks.retraining import WalkedSteps, train_and_gate
from planloop.tasks.sampling import sample_history
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import read_config
from planloop.workspace.tracking.lifecycle import tracked_run


@flow(name="backtest", flow_run_name="backtest {name}")
def backtest(
    folder: str,
    name: str,
    start: dt.date | None = None,
    retrainings: int | None = None,
    every: int | None = None,
    overrides: dict[str, Any] | None = None,
) -> BacktestResult:
    workspace = Workspace.find(folder)
    with workspace.lock(f"backtest-{name}"):
        config = read_config(workspace, name, overrides)
        with pipeline_at(workspace, name, config, None) as pipeline:
            replay = replay_steps.validate(pipeline, Span(start, retrainings, every))
            data_version = steps.pin(workspace)
        setup = replay.history.setup

        with tracked_run(workspace, name, setup.resolved, data_version, kind="backtest") as run:
            steps.link(workspace, run)
            # Under another name, so that `solve` keeps the last real retraining's reference plan.
            labelled = label_history(workspace, f"{name}.backtest", replay.history)
            labelled = sample_history(labelled)

            succession, walked = ChampionHistory(), WalkedSteps()
            arms, outcome = [], None
            for number, round_ in enumerate(replay.rounds, 1):
                say(f"Retraining {number} of {len(replay.rounds)}, as of {round_.date}")
                try:
                    known, champion = replay.known_at(labelled, round_), succession.champion_arms()
                    with workspace.scratch() as scratch:
                        outcome = train_and_gate(
                            replay.history, known, scratch, champion, walked=walked
                        )
                    succession.follow(round_, outcome)
                except (InputError, NoPlanError) as error:
                    if outcome is None and round_ is replay.rounds[-1]:
                        raise
                    say(f"It failed: {error}")
                    succession.fail(round_, str(error))
                arms.append(succession.planning_arms())
            assert outcome

            reference = replay_steps.find_reference_model(labelled, outcome.trained)
            trials = replay_steps.plan_periods(replay, labelled, arms, reference)

            replayed = Replayed(replay, labelled, succession, reference, trials)
            result = replay_steps.report(workspace, run, replayed)
            steps.store(workspace, name, run.id)
    return result
