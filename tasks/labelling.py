"""Label a history on the workers, solving only what the cache lacks."""

import datetime as dt
from dataclasses import replace

from planloop.config.setup import Setup
from planloop.core.console import say
from planloop.core.errors import InputError
from planloop.core.solving import Plan
from planloop.pipeline.history import History
from planloop.pipeline.progress import progress
from planloop.pipeline.train.labelling import (
    Labelled,
    Study,
    label_or_reason,
    read_if_valid,
    solve_reference,
    with_labels,
)
from planloop.tasks.step import Step, as_they_finish
from planloop.workspace.labels import cached_label, latest_reference
from planloop.workspace.layout import Workspace


def _base_limit(setup: Setup, _: object) -> float:
    config = setup.config
    return config.label.seconds * config.label.reference_factor + config.timeout.solve


def _label_limit(study: Study, _: object) -> float:
    return study.setup.config.label.seconds + study.setup.config.timeout.solve


_solve_base = Step(solve_reference, "solve the base", _base_limit)
_label = Step(label_or_reason, "label", _label_limit, instead=lambda cause: cause)
_split = Step(with_labels, "split")


def label_history(workspace: Workspace, pipeline: str, history: History) -> Labelled:
    """A period without a feasible plan is left out, so that one bad day stops no retraining."""
    problem = history.setup.problem
    periods = {date: each for date, each in history.periods.items() if history.needs_label(date)}
    study = Study(history.setup, history.base, _reference(workspace, pipeline, history))
    shared = (history.labelling, study.reference)
    files = {
        date: cached_label(workspace, *shared, problem.fingerprint(period.instance))
        for date, period in periods.items()
    }
    found = {date: read_if_valid(files[date], problem, periods[date].instance) for date in periods}
    plans = {date: plan for date, plan in found.items() if plan is not None}
    cached, missing = len(plans), [date for date in periods if date not in plans]
    unsolved: dict[dt.date, str] = {}
    if cached:
        say(f"{cached} of {len(periods)} periods have a cached label.")
    if missing:
        with progress("Labelling", len(missing)) as advance:
            submitted = ((date, _label.submit(date, study, periods[date])) for date in missing)
            for date, answer in as_they_finish(submitted):
                if isinstance(answer, str):
                    unsolved[date] = answer
                else:
                    files[date].write(answer)
                    plans[date] = answer
                advance()
    unsolved = dict(sorted(unsolved.items()))
    for date, reason in unsolved.items():
        say(f"{date} is left out: {reason}")
    examples = {date: history.example(date, plan) for date, plan in plans.items()}
    return replace(_split(history, study.reference, examples), cached=cached, unsolved=unsolved)


def _reference(workspace: Workspace, pipeline: str, history: History) -> Plan:
    if not history.setup.strategy.uses_reference_plan:
        return {}
    try:
        plan = history.given_reference or _plan_for(workspace, pipeline, history, history.base)
    except InputError:
        # The base is only a model's code. The first such plan stays, or all labels would go stale.
        file = cached_label(workspace, history.labelling, "of a period")
        first = history.periods[min(history.periods)].instance
        plan = file.read() or _plan_for(workspace, pipeline, history, first)
        file.write(plan)
    latest_reference(workspace, pipeline).write(plan)
    return plan


def _plan_for(workspace: Workspace, pipeline: str, history: History, instance: object) -> Plan:
    own = () if instance is history.base else (history.setup.problem.fingerprint(instance),)
    file = cached_label(workspace, history.labelling, *own)
    plan = read_if_valid(file, history.setup.problem, instance)
    if plan is None:
        with progress("Solving the base", 1) as advance:
            plan = _solve_base.submit(f"of {pipeline}", history.setup, instance).result()
            advance()
        file.write(plan)
    return plan
