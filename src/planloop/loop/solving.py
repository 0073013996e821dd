"""One timed solve, from the loaded instance to the checked plan."""

import datetime as dt
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.problem import Problem
from planloop.core.solving import Deadline, Plan, Request, Solution
from planloop.workspace.models import Learned

# Kept back from the solver, for the check.
_RESERVE_SHARE, _MOST_RESERVE = 0.01, 0.05
# A model that fails at the last moment must still leave the baseline some time.
_LEAST_FALLBACK_SHARE = 0.25


@dataclass(frozen=True)
class Job:
    """A request whose clock has not started, so that it can wait in a queue."""

    instance: Any
    seconds: float
    seed: int = 0
    exact: bool = False
    date: dt.date | None = None
    reference: Plan | None = None
    previous: Plan | None = None
    answer: Plan | None = None


@dataclass(frozen=True)
class Checked:
    solution: Solution
    cost: float
    seconds: float
    fallback: str | None = None
    """Why the baseline made this plan although a model was given."""
    model_failed: bool = False
    """The model crashed or its plan broke the check, rather than declining."""


def solve_checked(problem: Problem[Any], job: Job, learned: Learned | None = None) -> Checked:
    """Solve with the model if there is one, and with the baseline where that does not work."""
    problem.warm_up(job.exact)
    if learned is None:
        return run_checked(problem, problem.solve, replace(job, previous=None, answer=None))
    learned.method.warm_up(job.exact)
    started = time.perf_counter()
    try:
        solver = partial(learned.method.solve, learned.model)
        return run_checked(problem, solver, replace(job, reference=learned.reference))
    except OutOfScopeError as error:
        reason, failed = str(error), False
    except Exception as error:
        reason, failed = f"The model failed: {error or type(error).__name__}", True
    lost = time.perf_counter() - started
    left = max(job.seconds - lost, _LEAST_FALLBACK_SHARE * job.seconds)
    again = replace(job, seconds=left, previous=None, answer=None)
    checked = run_checked(problem, problem.solve, again)
    return replace(checked, seconds=lost + checked.seconds, fallback=reason, model_failed=failed)


def run_checked(
    problem: Problem[Any], solver: Callable[[Request[Any]], Solution], job: Job
) -> Checked:
    """Start the clock, solve and check. Raises `NoPlanError` unless the plan passes."""
    started = time.perf_counter()
    reserve = min(_RESERVE_SHARE * job.seconds, _MOST_RESERVE)
    request = Request(
        instance=job.instance,
        deadline=Deadline(started + job.seconds - reserve),
        seed=job.seed,
        exact=job.exact,
        date=job.date,
        reference=job.reference,
        previous=job.previous,
        answer=job.answer,
    )
    solution = solver(request)
    verdict = problem.check(job.instance, solution.plan)
    if verdict.cost is None or not verdict.feasible:
        raise NoPlanError(f"the plan did not pass the check. {' '.join(verdict.violations[:3])}")
    return Checked(solution, verdict.cost, time.perf_counter() - started)
