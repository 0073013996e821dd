"""A conformance test for problems, which a plug-in's author runs in their own tests."""

import datetime as dt
import json
import math
import pickle
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from planloop.config.setup import configure_problem
from planloop.core.errors import InputError
from planloop.core.problem import Known, Period, Problem, Recording
from planloop.core.solving import Deadline, Plan, Request
from planloop.tables.files.write import write_rows

_SIMULATED_DATES = (dt.date(2026, 1, 5), dt.date(2026, 1, 12))
_LOADS_SOMETHING = re.compile(r"<[^<>]*\s(src|href)\s*=\s*[\"']?(https?:)?//", re.IGNORECASE)


def check_problem(
    name: str,
    base: Path | str,
    history: Path | str | Sequence[Path | str] = (),
    *,
    overrides: Mapping[str, Any] | None = None,
    seconds: float = 0.2,
) -> None:
    """Raise `AssertionError` at the first promise of `Problem` that an installed problem breaks.

    `base` is a small instance, and `history` has files as `ingest` takes them. Without any, the
    problem simulates its periods. `overrides` are `problem.*` and `tables.*` keys, and `seconds`
    is the budget of the one solve.
    """
    problem = configure_problem(name, overrides)[1]
    instance = problem.read_instance(Path(base))
    with TemporaryDirectory() as scratch:
        _check_refusals(problem, Path(scratch), Path(base).suffix or ".csv")
        if problem.has_pipeline:
            again = configure_problem(name, overrides)[1].read_instance(Path(base))
            _require(
                problem.fingerprint(again) == problem.fingerprint(instance),
                "`fingerprint` differs between two readings of the base",
            )
            files = [history] if isinstance(history, Path | str) else history
            periods = _periods(problem, instance, list(map(Path, files)))
            for period in periods:
                _check_store(problem, period, instance, Path(scratch, str(period.date)))
            instance = periods[-1].instance
        # Workers are processes, which get both by pickle.
        problem, instance = pickle.loads(pickle.dumps((problem, instance)))
        plan, cost = _solved(problem, instance, seconds)
        _check_plan_files(problem, instance, plan, cost, Path(scratch))
    if problem.has_pipeline:
        _require(problem.plan_change(plan, plan) == 0, "`plan_change` of equal plans is not 0")
    drawing = problem.draw(instance, plan)
    _require(not _LOADS_SOMETHING.search(drawing), "`draw` refers to another site")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(f"{fault}. See planloop.core.problem.Problem.")


def _check_refusals(problem: Problem[Any], scratch: Path, suffix: str) -> None:
    for name, text in {"absent": None, "empty": "", "prose": "This is no instance.\n"}.items():
        path = scratch / f"{name}{suffix}"
        if text is not None:
            path.write_text(text)
        try:
            problem.read_instance(path)
        except InputError:
            continue
        except Exception as error:
            fault = f"`read_instance` raises {type(error).__name__} for {path.name}, not InputError"
            raise AssertionError(fault) from error
        _require(False, f"`read_instance` accepts {path.name}")


def _periods(problem: Problem[Any], base: Any, history: Sequence[Path]) -> list[Period[Any]]:
    if history:
        periods = problem.read_periods(history, Known(base))
    else:
        settings = problem.simulation_type()
        try:
            periods = list(problem.simulate(base, _SIMULATED_DATES, settings, 0))
        except InputError as error:
            raise AssertionError("`simulate` makes no periods, so pass `history`.") from error
        (alone,) = problem.simulate(base, _SIMULATED_DATES[-1:], settings, 0)
        _require(
            problem.fingerprint(alone.instance) == problem.fingerprint(periods[-1].instance),
            "a period of `simulate` depends on more than its date and the seed",
        )
    dates = [period.date for period in periods]
    _require(
        bool(dates) and dates == sorted(set(dates)), "periods are not one a date, oldest first"
    )
    return periods


def _check_store(problem: Problem[Any], period: Period[Any], base: Any, scratch: Path) -> None:
    def stored(instance: Any, folder: Path) -> dict[Path, bytes]:
        folder.mkdir(parents=True)
        problem.store_period(instance, base, folder)
        return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}

    folder = scratch / "first" / str(period.date)
    files = stored(period.instance, folder)
    _require(bool(files), "`store_period` writes no file, and DVC keeps no empty folder")
    loaded = problem.load_period(folder, base)
    records = [problem.executed, problem.planned] if isinstance(problem, Recording) else []
    _require(
        all(view(loaded) == view(period.instance) for view in (problem.fingerprint, *records)),
        f"`load_period` does not give back the period {period.date} that was stored",
    )
    _require(
        stored(loaded, scratch / "second") == files,
        f"`store_period` writes other bytes for the period {period.date} once it was loaded",
    )


def _solved(problem: Problem[Any], instance: Any, seconds: float) -> tuple[Plan, float]:
    problem.warm_up(False)
    plan = problem.solve(Request(instance, Deadline.after(seconds))).plan
    try:
        plan = json.loads(json.dumps(plan, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise AssertionError(f"the plan of `solve` is not plain JSON: {error}") from error
    verdict = problem.check(instance, plan)
    _require(verdict.feasible, f"`check` refuses the plan of `solve`: {verdict.violations}")
    _require(verdict.cost is not None or not problem.has_cost, "`check` gives the plan no cost")
    return plan, verdict.cost or 0.0


def _check_plan_files(
    problem: Problem[Any], instance: Any, plan: Plan, cost: float, scratch: Path
) -> None:
    # A problem's own formats may leave out parts of a plan, so they are not read back.
    for suffix, write in problem.plan_writers().items():
        _require(bool(write(instance, plan, cost)), f"the writer of {suffix} returns no text")
    (scratch / "plan.json").write_text(json.dumps({"plan": plan}), encoding="utf-8")
    for suffix in (".csv", ".xlsx"):
        write_rows(problem.plan_rows(instance, plan), scratch / f"plan{suffix}")
    for path in sorted(scratch.glob("plan.*")):
        if hasattr(problem, "read_plan"):
            verdict = problem.check(instance, problem.read_plan(path, instance))
            same = math.isclose(verdict.cost or 0.0, cost, rel_tol=1e-6, abs_tol=1e-9)
            _require(verdict.feasible and same, f"`read_plan` reads another plan from {path.name}")
