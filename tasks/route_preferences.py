"""`route_preferences` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.pipeline.train.labelling import Study
from planloop.tasks.common import plan, read_history, read_study, rules_of, train
from planloop.tasks.options import TASK, task

__all__ = ["plan", "prepare", "read_history", "rules_of", "train"]


@task(**TASK)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `cvrp`. `overrides` are config keys."""
    return read_study("cvrp", "route_preferences", base, overrides)
