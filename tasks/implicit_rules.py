"""`implicit_rules` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.pipeline.train.labelling import Study
from planloop.tasks.common import (
    label,
    plan,
    read_history,
    read_study,
    rules_of,
    train,
)
from planloop.tasks.options import TASK, task

__all__ = ["label", "plan", "prepare", "read_history", "rules_of", "train"]


@task(**TASK)
def prepare(problem: str, base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `timber` or `pyomo`. `overrides` are config keys."""
    return read_study(problem, "implicit_rules", base, overrides)
