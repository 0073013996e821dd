"""`packing_filter` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.core.method import Example
from planloop.core.problem import Period
from planloop.pipeline.train.labelling import Study
from planloop.tasks import common
from planloop.tasks.common import plan, read_history, read_study, score, train
from planloop.tasks.options import TASK, task

__all__ = ["plan", "prepare", "read_history", "sample", "score", "train"]


@task(**TASK)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `loading`. `overrides` are config keys."""
    return read_study("loading", "packing_filter", base, {"method.rivals": [], **(overrides or {})})


@task(**TASK)
def sample(study: Study, period: Period[Any]) -> Example[Any]:
    """The period with the loads that plain column generation checks."""
    return common.sample.fn(study, Example(period.date, period.instance, {}))
