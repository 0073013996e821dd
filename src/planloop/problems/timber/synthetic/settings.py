"""The `simulate.*` keys of `timber`."""

import datetime as dt
from typing import Any, Literal, Self, TypeAlias, get_args

from pydantic import Field, field_validator, model_validator

from planloop.core.settings import Settings

RuleName: TypeAlias = Literal["R1", "R2", "R3", "R4", "R5"]


class HiddenRule(Settings):
    """One of the planners' rules, and the dates between which they follow it."""

    name: RuleName
    start: dt.date | None = None
    stop: dt.date | None = None
    """The first date on which planners no longer follow it."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_enough(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _starts_before_it_stops(self) -> Self:
        if self.start and self.stop and self.stop <= self.start:
            raise ValueError("`stop` must come after `start`")
        return self

    def holds_on(self, date: dt.date) -> bool:
        """Whether planners follow the rule on this date."""
        return (self.start or dt.date.min) <= date < (self.stop or dt.date.max)


class TimberSimulation(Settings):
    """The `simulate.*` keys: the hidden rules, and how much the weeks vary."""

    rules: tuple[HiddenRule, ...] = tuple(HiddenRule(name=name) for name in get_args(RuleName))
    rule_seed: int = Field(default=0, ge=0)
    """It picks the trucks, places and times that the rules name."""
    noise: float = Field(default=0.2, ge=0, le=1)
    """The standard deviation of a supply or a demand, as a share of it."""
    absence: float = Field(default=0.05, ge=0, lt=1)
    """The chance that a truck, a supply or a demand is missing in a week."""
    disruptions: float = Field(default=0.0, ge=0, le=1)
    """The share of trips that are cancelled or moved at random."""
    radius: float = Field(default=4.0, ge=1)
    """How many keys planners may change for each key of a duty that breaks a rule."""
    effort: int = Field(default=400, ge=1)
    """Steps of the search for each trip. Unlike seconds, they give the same plan every time."""

    @field_validator("rules", mode="before")
    @classmethod
    def _one_or_a_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [name.strip() for name in value.split(",")]
        return [value] if isinstance(value, dict) else value or []
