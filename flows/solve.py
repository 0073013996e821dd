"""A pipeline's `solve` as a flow, for those who plan on a schedule."""

import datetime as dt
from pathlib import Path

from planloop.core.results.commands import SolveResult
from planloop.pipeline.plan.planning import Planner
from planloop.tasks.options import TASK, flow, opaque, task


@task(task_run_name="plan", **TASK)
def _plan(
    planner: Planner, path: Path, seconds: float | None, date: dt.date | None, out: Path | None
) -> SolveResult:
    return planner.solve(path, seconds, date=date, out=out)


@flow(name="solve", flow_run_name="solve {name}")
def solve(
    folder: str,
    name: str,
    path: Path,
    seconds: float | None = None,
    date: dt.date | None = None,
    out: Path | None = None,
) -> SolveResult:
    """Plan the file at `path` with the champion of the pipeline `name`."""
    return _plan(opaque(Planner.open(name, None, None, folder)), path, seconds, date, out)
