"""The `problem.*` and `simulate.*` keys of `cvrp`."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from planloop.core.settings import Settings

Scenario = Literal["weekday", "10S", "10M", "10L", "20S", "20M", "20L", "30S", "30M", "30L"]


class DepotSettings(Settings):
    """The keys of any problem with one depot. One that is set overrides a VRPLIB file."""

    depot: str | tuple[float, float] | None = None
    """The id of the depot's row, or its place as [x, y] or [latitude, longitude]."""
    capacity: float | None = Field(default=None, gt=0)
    vehicles: int | None = Field(default=None, ge=1)
    """The most routes allowed. The fleet is free without it."""
    distance: Literal["rounded", "exact", "tenths", "truncated"] | None = None
    """By default what a VRPLIB file says, and exact for tables. The last two keep one decimal."""
    distances: Path | None = None
    """A table of distances, long or square, to use instead of the coordinates."""
    remote: tuple[str, ...] = ()
    """The ids of places that really are far from all others, and so get no warning."""

    @field_validator("remote", mode="before")
    @classmethod
    def _ids_as_list(cls, value: Any) -> Any:
        value = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
        return list(map(cls._id_as_text, value if isinstance(value, list | tuple) else [value]))

    @field_validator("capacity", mode="before")
    @classmethod
    def _one_capacity(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError("all vehicles have one capacity, for one quantity. Give one number")
        return value

    @field_validator("depot", mode="before")
    @classmethod
    def _id_as_text(cls, value: Any) -> Any:
        # Neither a truth value nor a fraction tells how it was spelt: NO or off, 1.10 or 1.1.
        if isinstance(value, bool) or (isinstance(value, float) and not value.is_integer()):
            raise ValueError("write this id in quotes, so that YAML reads it as text")
        return str(int(value)) if isinstance(value, int | float) else value


class TimedSettings(DepotSettings):
    """The keys of any problem with one depot and time windows."""

    speed: float | None = Field(default=None, ge=1e-6, le=1e9)
    """Distance an hour, which makes all times minutes. Without it, a distance is also a time."""
    customers: int | None = Field(default=None, ge=1)
    """Cuts a benchmark file after this many customers."""


class CvrpSettings(TimedSettings):
    """The `problem.*` keys of `cvrp`."""

    max_duration: float | None = Field(default=None, gt=0)
    """The limit on a route's driving, service and unavoidable waiting."""
    skip_zero_demand: bool = False
    split_demand: bool = False
    """Whether a demand above the capacity becomes full loads and a rest."""

    @field_validator("max_duration", mode="before")
    @classmethod
    def _no_clock(cls, value: Any) -> Any:
        if isinstance(value, str) and ":" in value:
            raise ValueError("write it as a number of minutes, such as 480 for 8 hours")
        return value


class HabitSettings(Settings):
    """How simulated customers order from day to day.

    Spreads are standard deviations, as shares of a customer's demand in the base.
    """

    pattern: int = Field(default=0, ge=0)
    """Chooses the customers' standing habits and their drift, which the seed leaves alone."""
    weekday_spread: float = Field(default=0.2, ge=0, le=1)
    off_days: float = Field(default=0.15, ge=0, lt=1)
    """The share of weekdays on which a customer never orders, on average."""
    drift: float = Field(default=0.1, ge=0, le=1)
    noise: float = Field(default=0.1, ge=0, le=1)
    absence: float = Field(default=0.03, ge=0, lt=1)
    """The chance that a customer skips a day on which it usually orders."""


class CvrpSimulation(HabitSettings):
    """The `simulate.*` keys of `cvrp`."""

    scenario: Scenario | Literal["dispatcher"] = "weekday"
    """`dispatcher` is `weekday` with the routes that a dispatcher with habits has driven."""
    delta: float | None = Field(default=None, gt=0)
    """The largest change of a demand in the paper's scenarios."""

    @model_validator(mode="after")
    def _delta_needs_a_paper_scenario(self) -> Self:
        if self.delta is not None and self.scenario in ("weekday", "dispatcher"):
            raise ValueError("`delta` belongs to the scenarios 10S to 30L; set `scenario` too")
        return self
