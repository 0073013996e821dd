"""`packing_filter` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.core.method import Example
from planloop.core.problem import Period
from planloop.pipeline.train.labelling import Study
from planloop.tasks.sampling import draw
from planloop.tasks.supervised import bare_study, plan, read_history, score, train

__all__ = ["plan", "prepare", "read_history", "sample", "score", "train"]


@task(cache_policy=NO_CACHE)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `loading`. `overrides` are config keys."""
    return bare_study("loading", "packing_filter", base, {"method.rivals": [], **(overrides or {})})


@task(cache_policy=NO_CACHE)
def sample(study: Study, period: Period[Any]) -> Example[Any]:
    """The period with the loads that plain column generation checks. Map it over many."""
    return Example(
        period.date, period.instance, {}, samples=[draw(study.setup, period.instance, None, 0)]
    )
