"""One timed solve, from the loaded instance to the checked plan."""

import datetime as dt
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from planloop.core.errors import NoPlanError, OutOfScopeError
from planloop.core.problem import Problem
from planloop.core.secrecy.text import scrub
from planloop.core.solving import Deadline, Milestone, Plan, Request, Solution, shifted
from planloop.workspace.models.storage import TrainedModel

# Kept back from the solver, for the check.
_RESERVE_SHARE, _MAX_RESERVE = 0.01, 0.05
# A model that fails at the last moment must still leave the baseline some time.
_MIN_FALLBACK_SHARE = 0.25
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SolveJob:
    """A request whose clock has not started, so that it can wait in a queue."""

    instance: Any
    seconds: float
    seed: int = 0
    exact: bool = False
    date: dt.date | None = None
    reference: Plan | None = None
    previous: Plan | None = None
    answer: Plan | None = None
    near: Plan | None = None
    earlier: Sequence[Plan] = ()


@dataclass(frozen=True)
class CheckedSolution:
    """A solution that has passed the check, with its cost and the seconds that it took."""

    solution: Solution
    cost: float
    seconds: float
    fallback: str | None = None
    """Why the baseline made this plan although a model was given."""
    model_failed: bool = False
    """The model crashed or its plan broke the check, rather than declining."""
    instance: Any = None
    """As it was checked, which may include the model."""
    ended: float = 0.0
    """On the clock of the solution's `progress`."""
    caveat: str | None = None

    @property
    def milestones(self) -> tuple[Milestone, ...]:
        """In seconds since the solve began. The last is the checked plan."""
        earlier = shifted(self.solution.progress, self.seconds - self.ended)
        return (*earlier, Milestone(self.seconds, self.cost, self.solution.bound))


def solve_checked(
    problem: Problem[Any],
    job: SolveJob,
    learned: TrainedModel | None = None,
    baseline: Callable[[], TrainedModel | None] = lambda: None,
) -> CheckedSolution:
    """Solve with the model if there is one, and with the baseline where that does not work.

    `baseline` gives the baseline's model, if any. It may read a history, so it is asked late.
    """
    problem.warm_up(job.exact)
    if learned is None:
        return _solve_baseline(problem, job, baseline())
    learned.warm_up(job.instance, job.exact)
    started = time.perf_counter()
    try:
        solver = partial(learned.method.solve, learned.model)
        return run_checked(problem, solver, replace(job, reference=learned.reference), learned)
    except OutOfScopeError as error:
        reason, failed = str(error), False
    except Exception as error:
        reason, failed = scrub(f"The model failed: {str(error) or type(error).__name__}"), True
    lost = time.perf_counter() - started
    left = max(job.seconds - lost, _MIN_FALLBACK_SHARE * job.seconds)
    try:
        checked = _solve_baseline(problem, replace(job, seconds=left), baseline())
    except NoPlanError as error:
        if str(error) in reason:
            raise  # The fault is the instance's, and not the model's.
        raise NoPlanError(f"{reason.rstrip('.')}. The baseline has no plan: {error}") from None
    return replace(checked, seconds=lost + checked.seconds, fallback=reason, model_failed=failed)


def crash_reason(error: Exception) -> str:
    """A sentence, without secrets, on an unexpected error in a solver."""
    return scrub(f"The solver failed: {type(error).__name__}: {error}")


def _solve_baseline(
    problem: Problem[Any], job: SolveJob, model: TrainedModel | None
) -> CheckedSolution:
    if model is not None and not model.method.strategy.binds_model:
        # Should this planner fail, the problem's solver still plans.
        planner = replace(model, reference=job.reference or {})
        return replace(solve_checked(problem, job, planner), fallback=None, model_failed=False)
    if model is not None:
        model.warm_up(job.instance, job.exact)
    job = replace(job, previous=None, answer=None)
    try:
        return run_checked(problem, problem.solve, job, model)
    except OutOfScopeError as error:
        raise NoPlanError(str(error)) from None


def run_checked(
    problem: Problem[Any],
    solver: Callable[[Request[Any]], Solution],
    job: SolveJob,
    under: TrainedModel | None = None,
) -> CheckedSolution:
    """Start the clock, solve and check. Raises `NoPlanError` unless the plan passes."""
    started = time.perf_counter()
    reserve = min(_RESERVE_SHARE * job.seconds, _MAX_RESERVE)
    instance = under.bind(job.instance) if under else job.instance
    request = Request(
        instance=instance,
        deadline=Deadline(started + job.seconds - reserve),
        seed=job.seed,
        exact=job.exact,
        date=job.date,
        reference=job.reference or None,
        previous=job.previous,
        answer=job.answer,
        near=job.near,
        earlier=job.earlier,
    )
    solution = solver(request)
    verdict = problem.check(instance, solution.plan)
    if verdict.cost is None or not verdict.feasible:
        raise NoPlanError(f"the plan did not pass the check. {' '.join(verdict.violations[:3])}")
    ended = time.perf_counter()
    # The solver and the check add up in different orders, which must not show as a gap.
    if solution.bound is not None and math.isclose(solution.bound, verdict.cost, rel_tol=_ROUNDING):
        solution = replace(solution, bound=verdict.cost)
    return CheckedSolution(
        solution,
        verdict.cost,
        ended - started,
        instance=instance,
        ended=ended,
        caveat=verdict.caveat,
    )
