"""The backtest: retrain on each past date with what was known then, and plan what came next."""

import datetime as dt
from typing import Any

from planloop import tasks
from planloop.core.console import say
from planloop.core.errors import InputError, NoPlanError
from planloop.flows.retrain import train_and_gate
from planloop.pipeline.backtest.champions import ChampionHistory
from planloop.pipeline.backtest.replay import known_at
from planloop.pipeline.backtest.results import BacktestResult
from planloop.pipeline.backtest.rounds import Span
from planloop.pipeline.train.training import UpdateCache
from planloop.tasks.options import flow, opaque
from planloop.tasks.replay import plan_periods, report, train_in_hindsight, validate_replay
from planloop.tasks.tracking import name_flow_run


@flow(name="backtest", flow_run_name="backtest {name}")
def backtest(
    folder: str,
    name: str,
    start: dt.date | None = None,
    retrainings: int | None = None,
    every: int | None = None,
    overrides: dict[str, Any] | None = None,
) -> BacktestResult:
    """Replay the history of the pipeline `name`. Its real champion is not touched."""
    with tasks.open_pipeline(name, folder, overrides) as source:
        replay = validate_replay(opaque(source), Span(start, retrainings, every))
        version = tasks.pin(opaque(source))

    with tasks.track(opaque(source), opaque(replay.history), version, "backtest") as run:
        name_flow_run(run)
        history = tasks.label_history(run, opaque(replay.history))
        history = tasks.sample_history(opaque(history))
        labelled = tasks.split(opaque(history))

        champions, cache = ChampionHistory(), UpdateCache()
        arms, baselines, retraining = [], [], None
        for number, round_ in enumerate(replay.rounds, 1):
            say(f"Retraining {number} of {len(replay.rounds)}, as of {round_.date}")
            try:
                known = known_at(history, round_)
                retraining = train_and_gate(
                    known, champions.champion, with_rivals=False, cache=cache
                )
                champions.follow(round_, retraining)
            except (InputError, NoPlanError) as error:
                if retraining is None and round_ is replay.rounds[-1]:
                    raise
                say(f"It failed: {error}")
                champions.fail(round_, str(error))
            arms.append(champions.planning_arms())
            baselines.append(retraining.labelled.study.baseline_arm if retraining else None)
        assert retraining

        labelled = train_in_hindsight(opaque(labelled), opaque(retraining))
        trials = plan_periods(opaque(replay), opaque(labelled), opaque(arms), baselines)
        return report(run, opaque(replay), opaque(labelled), opaque(champions), opaque(trials))
