"""What MLflow holds about a pipeline, as plain values, whichever way it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

CHAMPION = "champion"
EARLIER = "earlier_champions"
"""The registered model's tag with the versions that `rollback` goes back through."""

KIND = "planloop.kind"
RETRAINING = "retraining"
PIPELINE = "planloop.pipeline"
OPENING = "planloop.opening"
"""Ties a run to the workspace's note that it is open."""
PARENT = "mlflow.parentRunId"


@dataclass(frozen=True)
class ModelVersion:
    version: int
    run: str
    data_version: str


@dataclass(frozen=True)
class Registered:
    versions: Mapping[int, ModelVersion] = field(default_factory=dict)
    champion: int | None = None
    had_champion: bool = False


@dataclass(frozen=True)
class RunEntry:
    id: str
    name: str
    start_time: int
    """In milliseconds."""
    status: str
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
