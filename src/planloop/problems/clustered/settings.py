"""The `problem.*` and `simulate.*` keys of `clustered`."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from planloop.optimisation.routing.model.settings import DepotSettings, HabitSettings


class ClusteredSettings(DepotSettings):
    """The `problem.*` keys."""

    fleet: Literal["exactly", "at_most"] | None = None
    """How many of the vehicles drive. By default all for a benchmark file, and not for tables."""
    demands: Path | None = None
    """A table `cluster, demand`, for a customer table without demands."""


class ClusteredSimulation(HabitSettings):
    """The `simulate.*` keys. Spreads are standard deviations, as shares of a base demand."""

    off_days: float = Field(default=0.05, ge=0, lt=1)
    absence: float = Field(default=0.01, ge=0, lt=1)
