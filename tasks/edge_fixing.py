"""`edge_fixing` as Prefect tasks that work on files, without a workspace."""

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

__all__ = ["label", "plan", "plan_routes", "prepare", "read_history", "score", "train"]

plan_routes = plan.with_options(name="plan_routes")


@task(**TASK)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base instance, and solve it for the reference plan. `overrides` are config keys."""
    return with_reference(read_study("cvrp", "edge_fixing", base, overrides))
