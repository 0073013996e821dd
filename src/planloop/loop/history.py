"""A pipeline's history, validated and in memory, so that later ingests cannot disturb a run."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from planloop.core.console import say
from planloop.core.document import Document
from planloop.core.errors import InputError, OutOfScopeError
from planloop.core.method import Example
from planloop.core.points import Point
from planloop.core.problem import Period, Recording
from planloop.core.setup import Setup
from planloop.core.solving import Plan
from planloop.core.split import Split, split_by_date
from planloop.workspace.journal import holding_data
from planloop.workspace.labels import labelling_key
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline
from planloop.workspace.versions import restore


@dataclass(frozen=True)
class History:
    setup: Setup
    base: Any
    given_reference: Plan | None
    split: Split
    periods: Mapping[dt.date, Period[Any]]
    synthetic: frozenset[dt.date]
    labelling: str
    """With a period's fingerprint, this identifies its label."""
    proposed: Mapping[dt.date, Plan]
    """For a `RuleLearner`, what the planners were shown, where that is known."""

    def needs_label(self, date: dt.date) -> bool:
        """Before the split, a label only stands in for an unknown proposed plan."""
        return date >= self.split.train[0] or date not in self.proposed

    def example(self, date: dt.date, label: Plan) -> Example[Any]:
        return Example(date, self.periods[date].instance, label, self.proposed.get(date))


@contextmanager
def pipeline_at(
    workspace: Workspace, name: str, config: Document, data_version: str | None
) -> Iterator[Pipeline]:
    """The pipeline on the working data, held still, or on a copy of an older version."""
    if data_version is None:
        with holding_data(workspace):
            yield Pipeline.at(workspace.data / name, name, config)
    else:
        with workspace.scratch() as scratch:
            restore(workspace, data_version, name, scratch / name)
            yield Pipeline.at(scratch / name, name, config)


def plan_split(pipeline: Pipeline) -> Split:
    """All that can be found wrong without reading the periods."""
    for key, path in pipeline.setup.files.items():
        if path.resolve().parent != (pipeline.folder / "base").resolve():
            raise InputError(
                f"{key}: {path} is not directly in data/{pipeline.name}/base, so the run "
                "could not be reproduced. Copy it there, and name it in "
                f"configs/{pipeline.name}.yaml."
            )
    try:
        split = split_by_date(pipeline.dates(), pipeline.setup.config.split)
        return require_room_for_grid(pipeline.setup, split)
    except InputError as error:
        raise InputError(f"{pipeline.name}: {error}") from None


def require_room_for_grid(setup: Setup, split: Split) -> Split:
    """The points are tuned within the training periods, and compared on the validation ones."""
    if setup.points and min(len(split.train), len(split.validation)) < 2:
        raise InputError(
            f"too few periods for the grid: {len(split.train)} train and {len(split.validation)} "
            "validate, and it needs 2 of each. Add periods, or change the split."
        )
    return split


def load_history(pipeline: Pipeline) -> History:
    split = plan_split(pipeline)
    proposed: dict[dt.date, Plan] = {}
    if learner := pipeline.setup.rule_learner:
        periods, proposed = _corrected(pipeline)
        split = _split_of_corrected(pipeline, periods)
        learner.require_features([period.instance for period in periods.values()])
    else:
        periods = {date: pipeline.period(date) for date in split.dates}
    if estimator := pipeline.setup.estimator:
        estimator.validate(pipeline.base, list(periods.values()))
    for point in pipeline.setup.points:
        try:
            _require_fitting(pipeline, point, list(periods.values()))
        except InputError as error:
            raise InputError(f"{pipeline.name}, the grid's point {point.name}: {error}") from None
    return History(
        setup=pipeline.setup,
        base=pipeline.base,
        given_reference=pipeline.given_reference(),
        split=split,
        periods=periods,
        synthetic=frozenset(filter(pipeline.is_synthetic, split.dates)),
        labelling="" if estimator else labelling_key(pipeline),
        proposed=proposed,
    )


def _require_fitting(pipeline: Pipeline, point: Point, periods: Sequence[Period[Any]]) -> None:
    setup, own = pipeline.setup, pipeline.setup.at(point)
    if own.rule_learner and own.steering != setup.steering:
        own.rule_learner.require_features([period.instance for period in periods])
    if own.estimator and setup.estimator:
        own.estimator.validate(pipeline.base, periods)
        constant = own.estimator.baseline(periods)
        try:
            setup.estimator.errors(constant, constant, periods[0].instance)
        except OutOfScopeError as error:
            raise InputError(f"{error} All points must estimate the same thing.") from None


def _corrected(pipeline: Pipeline) -> tuple[dict[dt.date, Period[Any]], dict[dt.date, Plan]]:
    """All periods with an executed plan, and their proposed plans as far as those are known."""
    problem, periods, proposed = pipeline.setup.problem, {}, {}
    assert isinstance(problem, Recording)
    for period in map(pipeline.period, pipeline.dates()):
        if problem.executed(period.instance) is None:
            continue
        periods[period.date] = period
        if plan := problem.planned(period.instance) or _kept(pipeline, period):
            proposed[period.date] = plan
    return periods, proposed


def _kept(pipeline: Pipeline, period: Period[Any]) -> Plan | None:
    """`solve --date` may have been given other data than the period that was ingested later."""
    plan = pipeline.proposed_on(period.date)
    if plan is not None and pipeline.setup.problem.check(period.instance, plan).cost is None:
        say(f"The plan kept for {period.date} does not fit that period, so its label stands in.")
        return None
    return plan


def _split_of_corrected(pipeline: Pipeline, dates: Collection[dt.date]) -> Split:
    try:
        split = split_by_date(dates, pipeline.setup.config.split)
        return require_room_for_grid(pipeline.setup, split)
    except InputError as error:
        raise InputError(
            f"{pipeline.name}: only periods with an executed plan teach rules, and {len(dates)} of "
            f"its {len(pipeline.dates())} have one. That leaves {error}"
        ) from None
