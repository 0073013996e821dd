"""Make and check plans. Nothing here imports Prefect, MLflow or DVC."""

import datetime as dt
from pathlib import Path

from planloop.api.arguments import Overrides, PathLike, as_date, require_budget, require_seed
from planloop.core.results.commands import CheckResult, SolveResult
from planloop.pipeline.plan.locks import Instructions
from planloop.pipeline.plan.planning import Planner


def solve(
    path: PathLike,
    *,
    pipeline: str | None = None,
    problem: str | None = None,
    time: float | None = None,
    seed: int | None = None,
    exact: bool = False,
    date: dt.date | str | None = None,
    out: PathLike | None = None,
    lock: Instructions = (),
    forbid: Instructions = (),
    strict: bool = False,
    overrides: Overrides | None = None,
    workspace: PathLike | None = None,
) -> SolveResult:
    """Plan one instance: with a pipeline's champion, or with a problem's baseline.

    Raises `NoPlanError` where no plan passes the check.
    """
    require_budget(time)
    require_seed(seed)
    planner = Planner.open(pipeline, problem, overrides, workspace).with_locks(lock, forbid)
    file = None if out is None else Path(out)
    return planner.solve(Path(path), time, seed, exact, as_date(date), file, strict)


def check(
    instance: PathLike,
    plan: PathLike,
    *,
    problem: str | None = None,
    pipeline: str | None = None,
    lock: Instructions = (),
    forbid: Instructions = (),
    strict: bool = False,
    overrides: Overrides | None = None,
    workspace: PathLike | None = None,
) -> CheckResult:
    """Recompute a plan's cost and every constraint."""
    planner = Planner.open(pipeline, problem, overrides, workspace).with_locks(lock, forbid)
    return planner.check(Path(instance), Path(plan), strict)
