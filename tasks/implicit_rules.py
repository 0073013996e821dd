"""`implicit_rules` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.pipeline.train.labelling import Study
from planloop.tasks.executed import read_history, rules_of, train
from planloop.tasks.supervised import bare_study, label, plan

__all__ = ["label", "plan", "prepare", "read_history", "rules_of", "train"]


@task(cache_policy=NO_CACHE)
def prepare(problem: str, base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `timber` or `pyomo`. `overrides` are config keys."""
    return bare_study(problem, "implicit_rules", base, overrides)
