"""Write a backtest down: its result, its page and its run in MLflow."""

from planloop.core.metrics import summarise
from planloop.core.solving import Json
from planloop.pipeline.backtest.champions import ChampionHistory
from planloop.pipeline.backtest.page import backtest_page, backtest_plots
from planloop.pipeline.backtest.replay import Replay
from planloop.pipeline.backtest.results import BacktestResult, ReplayedPeriod
from planloop.pipeline.backtest.summary import compare, conclusions, doubts
from planloop.pipeline.backtest.tracking import log_backtest
from planloop.pipeline.evaluate.evaluation import Trials, with_gaps
from planloop.pipeline.train.labelling import Labelled
from planloop.report.figures import Figures
from planloop.workspace.files import write_json, write_text
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.lifecycle import Run


def publish(
    workspace: Workspace, run: Run, result: BacktestResult, config: Json, trials: Trials
) -> None:
    """Write the backtest's page, plots and plans, and log its metrics to MLflow."""
    plots = backtest_plots(result)
    (run.folder / "plots").mkdir(exist_ok=True)
    for name, image in plots.items():
        (run.folder / "plots" / f"{name}.png").write_bytes(image)
    page = backtest_page(result, config, plots)
    plans = {
        arm: {str(date): trial.plan for date, trial in own.items()} for arm, own in trials.items()
    }
    write_json(run.folder / "plans.json", plans)
    write_json(run.folder / "backtest.json", {**result, "report": "report.html"})
    write_text(run.folder / "report.html", page)
    write_text(workspace.report_path(run.name), page)
    log_backtest(workspace, result)


def result_of(
    workspace: Workspace,
    run: Run,
    replay: Replay,
    labelled: Labelled,
    champions: ChampionHistory,
    trials: Trials,
) -> BacktestResult:
    """What `backtest --json` prints."""
    setup, log, reference = replay.history.setup, champions.log, labelled.study.reference_model
    results, confidence = with_gaps(labelled, trials), setup.config.gate.confidence
    comparisons = compare(results, setup.method.metrics, confidence)
    periods = [
        ReplayedPeriod(
            date=str(date),
            retraining=str(round_.date),
            metrics={arm: own[date] for arm, own in results.items()},
            fallbacks={arm: why for arm, own in trials.items() if (why := own[date].fallback)},
        )
        for round_ in replay.rounds
        for date in round_.plans
        if date in labelled.examples
    ]
    rulebook = reference.rulebook if reference else None
    found = conclusions(log, comparisons, results, confidence, Figures(setup.method.metrics))
    return BacktestResult(
        run=run.id,
        name=run.name,
        pipeline=run.pipeline,
        data_version=run.data_version,
        primary_metric=setup.metric_names[0],
        method=setup.resolved["method"]["name"],
        confidence=confidence,
        synthetic_periods=len(replay.history.synthetic.intersection(labelled.examples)),
        frozen=next((each["champion"] for each in log if each["champion"]), None),
        retrainings=log,
        periods=periods,
        left_out={str(date): reason for date, reason in labelled.history.unsolved.items()},
        metrics={arm: summarise(own) for arm, own in results.items()},
        comparisons=comparisons,
        conclusions=[*found, *doubts(log, rulebook)],
        yardstick=rulebook,
        report=str(workspace.report_path(run.name)),
    )
