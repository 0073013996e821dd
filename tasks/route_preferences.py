"""`route_preferences` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.core.method import Example
from planloop.core.problem import Period
from planloop.pipeline.train.labelling import Study
from planloop.tasks import executed
from planloop.tasks.executed import read_history, rules_of
from planloop.tasks.supervised import bare_study, plan
from planloop.workspace.models.storage import TrainedModel

__all__ = ["plan", "prepare", "read_history", "rules_of", "train"]


@task(cache_policy=NO_CACHE)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `cvrp`. `overrides` are config keys."""
    return bare_study("cvrp", "route_preferences", base, overrides)


@task(cache_policy=NO_CACHE)
def train(
    study: Study, periods: Sequence[Period[Any]], validation: Sequence[Period[Any]] = ()
) -> TrainedModel:
    """Learn from the periods of `read_history`. Later ones in `validation` tune the blend."""
    parts = ([Example(p.date, p.instance, {}) for p in part] for part in (periods, validation))
    return executed.train.fn(study, *parts)
