"""Solve the test periods with every arm, on equal terms."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from planloop.core.errors import NoPlanError
from planloop.core.method import Example
from planloop.core.metrics import relative_gap
from planloop.core.solving import Plan
from planloop.loop.arms import ORACLE, Arm
from planloop.loop.labelling import Labelled, Study
from planloop.loop.solving import Job, solve_checked
from planloop.loop.training import finite
from planloop.workspace.models import Learned


@dataclass(frozen=True)
class Trial:
    """One arm's result on one period. `plan` is None where the arm itself made no valid one."""

    plan: Plan | None
    metrics: Mapping[str, float] = field(default_factory=lambda: {"feasible": 0.0})
    fallback: str | None = None


Trials = Mapping[str, Mapping[dt.date, Trial]]


def interleaved(arms: Sequence[Arm], dates: Sequence[dt.date]) -> Iterator[tuple[Arm, dt.date]]:
    """Period by period, with a rotating first arm, so that a busy machine slows all alike."""
    for index, date in enumerate(dates):
        first = index % len(arms)
        yield from ((arm, date) for arm in (*arms[first:], *arms[:first]) if arm.may_solve(date))


def run_trial(
    study: Study, arm: str, learned: Learned | None, example: Example[Any], previous: Plan
) -> Trial:
    config, problem = study.setup.config, study.setup.problem
    job = Job(
        example.instance,
        config.solve.seconds,
        config.seed,
        date=example.date,
        reference=study.reference,
        previous=previous,
        answer=example.plan if arm == ORACLE else None,
    )
    try:
        checked = solve_checked(problem, job, learned)
    except NoPlanError as error:
        return Trial(None, fallback=str(error))
    if checked.model_failed:
        return Trial(None, fallback=checked.fallback)
    plan = checked.solution.plan
    used = learned if checked.fallback is None else None
    metrics = {
        **checked.solution.metrics,
        **(used.method.score(used.model, [example]) if used else {}),
        "feasible": 1.0,
        "cost": checked.cost,
        "seconds": checked.seconds,
        "plan_change": problem.plan_change(previous, plan),
        "fallback": float(checked.fallback is not None),
    }
    return Trial(plan, finite(metrics), checked.fallback)


def with_gaps(
    labelled: Labelled, trials: Trials, known_costs: Mapping[dt.date, float] | None = None
) -> dict[str, dict[dt.date, dict[str, float]]]:
    """Each trial's metrics, and its gap to the best plan that the label or any arm has."""
    problem, examples = labelled.study.setup.problem, labelled.examples
    results = {arm: {d: dict(t.metrics) for d, t in own.items()} for arm, own in trials.items()}
    for date in {date for own in results.values() for date in own}:
        solved = [own[date] for own in results.values() if "cost" in own.get(date, {})]
        label = problem.check(examples[date].instance, examples[date].plan).cost
        found = [label, (known_costs or {}).get(date), *(metrics["cost"] for metrics in solved)]
        costs = [cost for cost in found if cost is not None]
        for metrics in solved:
            metrics["gap"] = relative_gap(metrics["cost"], min(costs))
    return results


def fallbacks(trials: Trials) -> dict[str, dict[dt.date, str]]:
    reasons = {
        arm: {date: trial.fallback for date, trial in own.items() if trial.fallback}
        for arm, own in trials.items()
    }
    return {arm: own for arm, own in reasons.items() if own}
