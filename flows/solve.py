"""A pipeline's `solve` as a flow, for those who plan on a schedule."""

import datetime as dt
from pathlib import Path

from prefect import flow

from planloop.core.results.commands import SolveResult
from planloop.pipeline.plan.planning import Planner
from planloop.tasks.step import Step

_plan = Step(Planner.solve, "plan")


@flow(name="solve", flow_run_name="solve {name}")
def solve(
    folder: str,
    name: str,
    path: Path,
    seconds: float | None = None,
    date: dt.date | None = None,
    out: Path | None = None,
) -> SolveResult:
    return _plan(Planner.open(name, None, None, folder), path, seconds, date=date, out=out)
