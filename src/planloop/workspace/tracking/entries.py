"""What MLflow holds about a pipeline, as plain values, whichever way it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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
