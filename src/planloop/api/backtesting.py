"""Backtest. Input is checked first, since a server takes seconds to start."""

import datetime as dt

from planloop.api.arguments import Overrides, PathLike, as_date
from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.pipeline.backtest.replay import load_replay
from planloop.pipeline.backtest.results import BacktestResult
from planloop.pipeline.backtest.rounds import Span
from planloop.pipeline.ingest.preparing import examined
from planloop.pipeline.own_solver import require_solver, workers_of
from planloop.runtime.session import flow_session
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline


def backtest(
    name: str,
    *,
    start: dt.date | str | None = None,
    retrainings: int | None = None,
    every: int | None = None,
    overrides: Overrides | None = None,
    workspace: PathLike | None = None,
) -> BacktestResult:
    """Replay the history, retraining with only what was known then. The champion is untouched."""
    span = Span(_as_start(start), _count("--retrainings", retrainings), _count("--every", every))
    found = Workspace.find(workspace)
    pipeline = Pipeline.open(found, name, overrides)
    require_solver(pipeline.setup.problem)
    say(examined(found, pipeline, lambda each: load_replay(each, span).work_ahead()))

    with flow_session(found):
        from planloop.flows.backtest import backtest as flow
        from planloop.runtime.workers.runner import on_workers

        run = on_workers(flow, found, workers_of(pipeline.setup))
        return run(str(found.root), name, span.start, retrainings, every, dict(overrides or {}))


def _as_start(start: dt.date | str | None) -> dt.date | None:
    try:
        return as_date(start)
    except InputError:
        raise InputError(f"--start {start}: this is not a date. Write it as YYYY-MM-DD.") from None


def _count(flag: str, value: int | None) -> int | None:
    if value is not None and (not isinstance(value, int) or value < 1):
        raise InputError(f"{flag} {value}: give a whole number of at least 1.")
    return value
