"""`edge_fixing` as plain Prefect tasks, for a flow of your own. They need no workspace."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE

from planloop.pipeline.train.labelling import Study
from planloop.tasks.supervised import label, plan, read_history, score, study_of, train

__all__ = ["label", "plan_routes", "prepare", "read_history", "score", "train"]

plan_routes = plan.with_options(name="plan_routes")


@task(cache_policy=NO_CACHE)
def prepare(base: Path | str, overrides: Mapping[str, Any] | None = None) -> Study:
    """Read the base instance and solve it for the reference plan. `overrides` are config keys."""
    return study_of("cvrp", "edge_fixing", base, overrides)
