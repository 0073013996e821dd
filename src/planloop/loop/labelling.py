"""The long solves that a method learns from."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from planloop.core.errors import NoPlanError, PlanloopError
from planloop.core.method import Example
from planloop.core.problem import Period, Problem
from planloop.core.setup import Setup
from planloop.core.solving import Plan, Solution
from planloop.core.split import Split
from planloop.loop.solving import Job, crash_reason, run_checked, solve_checked
from planloop.workspace.labels import PlanFile
from planloop.workspace.models import Learned


@dataclass(frozen=True)
class Study:
    """What every step after the reference plan needs. It is small enough to send to workers."""

    setup: Setup
    base: Any
    reference: Plan
    baseline: Learned | None = None
    """An estimator's constant, from the periods before the test."""
    yardstick: Learned | None = None
    """A `RuleLearner`'s model of all periods, by which plans are judged. No arm plans with it."""


@dataclass(frozen=True)
class Labelled:
    """The periods that have a label, and their split. Some may lie before it."""

    study: Study
    examples: Mapping[dt.date, Example[Any]]
    split: Split
    cached: int = 0
    unsolved: Mapping[dt.date, str] = field(default_factory=dict)
    samples: Sequence[Any] = ()
    """A `Sampler`'s batches of the base."""


def solve_reference(setup: Setup, base: Any) -> Plan:
    config = setup.config
    job = Job(base, config.label.seconds * config.label.reference_factor, config.seed)
    try:
        return solve_checked(setup.problem, job).solution.plan
    except NoPlanError as error:
        raise NoPlanError(f"The base instance has no plan: {error}") from None


def label_period(study: Study, period: Period[Any]) -> Example[Any]:
    """Raises `NoPlanError` where the period has no plan that passes the check."""
    config, method = study.setup.config, study.setup.method
    method.warm_up(False)
    job = Job(
        period.instance,
        config.label.seconds,
        config.seed,
        date=period.date,
        reference=study.reference,
    )
    checked = run_checked(study.setup.problem, lambda request: Solution(method.label(request)), job)
    return Example(period.date, period.instance, checked.solution.plan)


def label_or_reason(study: Study, period: Period[Any]) -> Plan | str:
    try:
        return label_period(study, period).plan
    except PlanloopError as error:
        return str(error)
    except Exception as error:
        return crash_reason(error)


def read_if_valid(file: PlanFile, problem: Problem[Any], instance: Any) -> Plan | None:
    """A cached plan is checked like any other, and made again where it does not pass."""
    plan = file.read()
    return plan if plan is not None and problem.check(instance, plan).feasible else None
