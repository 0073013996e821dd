"""The names of planloop's tags in MLflow, and MLflow's runs and versions as plain values."""

from collections.abc import Mapping
from dataclasses import dataclass, field

CHAMPION = "champion"
EARLIER = "earlier_champions"
"""The registered model's tag with the versions that `rollback` goes back through."""
APPOINTED = "planloop.champion"
"""Its tag with the champion that planloop last set. Where the alias differs, a person moved it."""

KIND = "planloop.kind"
RETRAINING = "retraining"
PIPELINE = "planloop.pipeline"
NAME = "planloop.name"
"""The name that planloop gave a run, which MLflow's UI can rename."""
OPENING = "planloop.opening"
"""Ties a run to the workspace's note that it is open."""
PARENT = "mlflow.parentRunId"


@dataclass(frozen=True)
class ModelVersion:
    """A registered model's version number, with the run and the data that made it."""

    version: int
    run: str
    data_version: str


@dataclass(frozen=True)
class Registered:
    """A pipeline's model versions by number, and the champion's number."""

    versions: Mapping[int, ModelVersion] = field(default_factory=dict)
    champion: int | None = None
    is_withdrawn: bool = False
    """Whether planloop itself left the pipeline without a champion."""


@dataclass(frozen=True)
class RunEntry:
    """One MLflow run, with its tags and the last value of each metric."""

    id: str
    name: str
    start_time: int
    """In milliseconds."""
    status: str
    tags: dict[str, str] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)


def is_withdrawn(tags: Mapping[str, str]) -> bool:
    """Whether a registered model's tags show that planloop's last change was a withdrawal."""
    # The first release set only EARLIER.
    return not tags[APPOINTED] if APPOINTED in tags else bool(tags.get(EARLIER))
