"""`planloop backtest`."""

from functools import partial
from typing import Annotated

from typer import Context, Option

import planloop
from planloop.cli.options import AsJson, Assignments, Name, overrides
from planloop.cli.output import run_and_print
from planloop.cli.text import table
from planloop.pipeline.backtest import words
from planloop.pipeline.backtest.results import ARMS, BacktestResult
from planloop.report.figures import Figures

_HOW_MANY = "How many to replay: the newest, or the first from --start. By default up to 8."
_EVERY = "The days between retrainings. By default the pipeline's schedule, or else 7."


def command(
    context: Context,
    name: Name,
    start: Annotated[
        str | None, Option("--start", metavar="DATE", help="Replay from this date on.")
    ] = None,
    retrainings: Annotated[int | None, Option("--retrainings", metavar="N", help=_HOW_MANY)] = None,
    every: Annotated[int | None, Option("--every", metavar="DAYS", help=_EVERY)] = None,
    assignments: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Replay the history, against never retraining and against no learning."""
    work = partial(
        planloop.backtest,
        name,
        start=start,
        retrainings=retrainings,
        every=every,
        overrides=overrides(assignments),
        workspace=context.obj,
    )
    run_and_print(work, _text, as_json)


def _text(result: BacktestResult) -> str:
    primary, retrainings = result["primary_metric"], result["retrainings"]
    synthetic = " (the history has synthetic periods)" if result["synthetic_periods"] else ""
    shown = Figures.of(result["method"])
    rounds = [
        [
            each["date"],
            str(each["known_periods"]),
            each["decision"],
            *(words.after(shown, result, each["date"], arm) for arm in ARMS),
        ]
        for each in retrainings
    ]
    changes = [
        f"{each['date']} {verb}: {text}"
        for each in retrainings
        for verb, texts in (
            ("added", each["rules_added"]),
            ("retired", each["rules_retired"]),
            ("failed", [each["reason"]] if each["decision"] == "failed" else []),
        )
        for text in texts
    ]
    changes += [f"Still waiting for the gate: {text}" for text in retrainings[-1]["rules_waiting"]]
    columns = shown.main_columns(result["metrics"])
    arms = [
        [arm, *(shown.figure(metric, values.get(metric)) for metric in columns)]
        for arm, values in result["metrics"].items()
    ]
    parts = [
        f"Backtest {result['name']} ({result['run']}){synthetic}",
        f"The mean {shown.name_of(primary)} from each retraining to the next:\n"
        + table([["date", "known", "decision", *ARMS], *rounds]),
        "\n".join(changes),
        table([["arm", *map(shown.heading, columns)], *arms]),
        "\n".join([f"frozen: {words.frozen_model(result)}", *result["conclusions"]]),
        f"Report: {result['report']}",
    ]
    return "\n\n".join(filter(None, parts))
