"""The long solves that a method learns from."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from planloop.config.setup import Setup
from planloop.core.errors import NoPlanError, PlanloopError
from planloop.core.method import Example
from planloop.core.problem import Period, Problem
from planloop.core.solving import Plan, Solution
from planloop.core.split import Split
from planloop.core.strategies import Labeller
from planloop.pipeline.baseline import baseline_model
from planloop.pipeline.solving import SolveJob, crash_reason, run_checked, solve_checked
from planloop.workspace.labels import PlanFile
from planloop.workspace.models.storage import TrainedModel

if TYPE_CHECKING:
    # It imports DVC, which a worker must not wait for.
    from planloop.pipeline.history import History


@dataclass(frozen=True)
class Study:
    """What every step after the reference plan needs. It is small enough to send to workers."""

    setup: Setup
    base: Any
    reference: Plan
    baseline: TrainedModel | None = None
    """The baseline's model, such as a constant, from the periods before the test."""
    reference_model: TrainedModel | None = None
    """The walking predictor's model of all periods, which judges plans. No arm plans with it."""


@dataclass(frozen=True)
class Labelled:
    """The periods with any labels that they need, and their split. Some may lie before it."""

    study: Study
    examples: Mapping[dt.date, Example[Any]]
    split: Split
    cached: int = 0
    unsolved: Mapping[dt.date, str] = field(default_factory=dict)
    samples: Sequence[Any] = ()
    """The batches that the method drew of the base."""


def with_labels(
    history: "History", reference: Plan, labelled: Mapping[dt.date, Example[Any]]
) -> Labelled:
    """The history with these labels. A period that needs one and has none is left out."""
    setup, first = history.setup, history.split.train[0]
    examples = {
        date: labelled[date] if history.needs_label(date) else history.example(date, {})
        for date in history.periods
        if date >= first or setup.strategy.uses_earlier_periods
        if date in labelled or not history.needs_label(date)
    }
    split = history.split.within(examples)
    before_test = (history.periods[date] for date in (*split.train, *split.validation))
    study = Study(setup, history.base, reference, baseline_model(setup, before_test))
    return Labelled(study, examples, split)


def solve_reference(setup: Setup, base: Any) -> Plan:
    config = setup.config
    job = SolveJob(base, config.label.seconds * config.label.reference_factor, config.seed)
    try:
        return solve_checked(setup.problem, job).solution.plan
    except NoPlanError as error:
        raise NoPlanError(f"The base instance has no plan: {error}") from None


def label_period(study: Study, period: Period[Any]) -> Example[Any]:
    """Raises `NoPlanError` where the period has no plan that passes the check."""
    config, method = study.setup.config, study.setup.method
    method.warm_up(False)
    job = SolveJob(
        period.instance,
        config.label.seconds,
        config.seed,
        date=period.date,
        reference=study.reference,
    )
    label = cast(Labeller, method).label
    checked = run_checked(study.setup.problem, lambda request: Solution(label(request)), job)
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
