"""Plan without and with the rules in one budget, so that a planner can see what they change."""

from dataclasses import dataclass, replace
from typing import Any, cast

from planloop.core.errors import NoPlanError
from planloop.core.problem import Problem
from planloop.core.results.commands import Unlearned
from planloop.core.strategies import RuleLearner
from planloop.pipeline.solving import Checked, Job, solve_checked
from planloop.workspace.models.storage import Learned


@dataclass(frozen=True)
class Comparison:
    unlearned: Unlearned
    drawing: str


def solve_both(
    problem: Problem[Any], job: Job, learned: Learned
) -> tuple[Checked, Comparison | None]:
    """The model's plan. There is no comparison where the baseline has none, or takes over."""
    learner, model = cast(RuleLearner, learned.method), learned.model
    half = replace(job, seconds=job.seconds / 2)
    try:
        first = solve_checked(problem, half)
    except NoPlanError:
        second = solve_checked(problem, half, learned)
        return replace(second, seconds=half.seconds + second.seconds), None
    before, left = first.solution.plan, max(job.seconds - first.seconds, job.seconds / 4)
    second = solve_checked(problem, replace(job, seconds=left, near=before), learned)
    second = replace(second, seconds=first.seconds + second.seconds)
    if second.fallback:
        return second, None
    plans = before, second.solution.plan
    broken = learner.broken_rules(model, job.instance, job.date, *plans)
    drawing = learner.draw_changes(model, job.instance, *plans)
    return second, Comparison(Unlearned(cost=first.cost, rules=broken), drawing)
