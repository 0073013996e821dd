"""The `problem.*` keys of `loadplan`."""

from typing import Literal

from pydantic import Field

from planloop.core.settings import Settings


class LoadplanSettings(Settings):
    """The `problem.*` keys."""

    alternates: int | None = Field(default=None, ge=0)
    """How many of its cheapest alternate lanes a commodity may take. By default, all."""
    compare: bool = False
    """Add to the plan what primary lanes alone, the reference plan and alternates would need."""
    solver: Literal["highs", "scip"] = "highs"
    """For `--exact`."""


class LoadplanSimulation(Settings):
    """The `simulate.*` keys. Deviations are standard deviations, as shares of the volume."""

    kind: Literal["calendar", "paper"] = "calendar"
    """`paper` scales all volumes by 80% to 120% and each by 5% of noise, and has no other key."""
    weekday: float = Field(default=0.12, ge=0, le=0.5)
    """How far Monday is above the week's mean, and Sunday below it."""
    lane_weekday: float = Field(default=0.08, ge=0, le=0.3)
    """The deviation of each lane's own weekday pattern."""
    drift: float = Field(default=0.04, ge=0, le=0.3)
    """The deviation of the slow change in all volume, and of that on each lane."""
    day_noise: float = Field(default=0.03, ge=0, le=0.3)
    """The deviation of a whole day, and of each lane on it."""
    noise: float = Field(default=0.05, ge=0, le=0.3)
    """The deviation of each commodity."""
    turnover: float = Field(default=0.04, ge=0, le=1)
    """The share of the commodities that come and go, for weeks at a time."""
