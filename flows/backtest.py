"""The backtest: retrain on each past date with what was known then, and plan what came next."""

import datetime as dt
from typing import Any

from prefect import flow

from planloop.core.backtest_results import BacktestResult
from planloop.core.console import say
from planloop.core.errors import InputError, NoPlanError
from planloop.core.replay_dates import Round, Span
from planloop.loop.arms import BASELINE, candidate_arm
from planloop.loop.backtest_publishing import Replayed
from planloop.loop.choosing import choose
from planloop.loop.history import pipeline_at
from planloop.loop.labelling import Labelled
from planloop.loop.succession import Succession
from planloop.loop.training import Trained
from planloop.tasks import replay as replay_steps
from planloop.tasks import steps
from planloop.tasks.grid import search_grid
from planloop.tasks.labelling import label_history
from planloop.tasks.sampling import sample_history
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import read_config
from planloop.workspace.tracking import tracked_run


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

            succession, walker = Succession(), replay_steps.Walker()
            arms, trained = [], None
            for number, round_ in enumerate(replay.rounds, 1):
                say(f"Retraining {number} of {len(replay.rounds)}, as of {round_.date}")
                try:
                    known = replay.known_at(labelled, round_)
                    trained = _retrain(workspace, round_, known, succession, walker)
                except (InputError, NoPlanError) as error:
                    if trained is None and round_ is replay.rounds[-1]:
                        raise
                    say(f"It failed: {error}")
                    succession.fail(round_, str(error))
                arms.append(succession.planning_arms())
            assert trained

            yardstick = replay_steps.find_yardstick(labelled, trained)
            trials = replay_steps.plan_periods(replay, labelled, arms, yardstick)

            replayed = Replayed(replay, labelled, succession, yardstick, trials)
            result = replay_steps.report(workspace, run, replayed)
            steps.store(workspace, name, run.id)
    return result


def _retrain(
    workspace: Workspace,
    round_: Round,
    known: Labelled,
    succession: Succession,
    walker: replay_steps.Walker,
) -> dict[str, Trained]:
    """The steps of the flow `retrain`, without the arms that decide nothing or the registry."""
    known, _ = search_grid(known)
    setup = known.study.setup
    trained = replay_steps.train_contenders(known)
    trained, chosen = choose(setup, trained, steps.rehearse(known, trained))
    known, trained = walker.walk_forward(known, trained)

    with workspace.scratch() as folder:
        candidate = candidate_arm(folder, setup, chosen, trained[chosen])
    trials = steps.solve_test_periods(known, [candidate, *succession.champion_arms(), BASELINE])
    decision = steps.gate(known, trials, trained[chosen].learned)
    refit = steps.refit(known, chosen, trained[chosen], decision.promoted)

    models = [*([refit.learned] if refit else []), candidate.models[-1]]
    succession.follow(round_, decision, models, known.study.yardstick)
    return trained
