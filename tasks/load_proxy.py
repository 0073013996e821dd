"""`load_proxy` as Prefect tasks that work on files, without a workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from planloop.pipeline.train.labelling import Study
from planloop.tasks.common import (
    label,
    plan,
    read_history,
    read_study,
    score,
    train,
    with_reference,
)
from planloop.tasks.options import TASK, task

__all__ = ["label", "plan", "prepare", "read_history", "score", "train"]


@task(**TASK)
def prepare(problem: str, base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base of `loadplan`, `mip` or `pyomo`, and solve it. `overrides` are config keys."""
    return with_reference(read_study(problem, "load_proxy", base, overrides))
