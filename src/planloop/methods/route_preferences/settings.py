"""The `method.*` keys of `route_preferences`."""

from typing import Any, Literal, TypeAlias, get_args

from pydantic import Field, field_validator

from planloop.core.settings import Settings
from planloop.methods.route_preferences.habits.patterns import Pattern

RivalName: TypeAlias = Literal["last_weekday", "markov"]


class RoutePreferencesSettings(Settings):
    adherence: float = Field(default=1.0, ge=0, le=1)
    """From 0 for the shortest routes to 1 for routes as they are driven."""
    rivals: tuple[RivalName, ...] = get_args(RivalName)
    """The arms to report beside the candidate."""
    pin: tuple[Pattern, ...] = ()
    veto: tuple[Pattern, ...] = ()
    unit: str | None = None
    """The unit of distance, for the price of a habit. It is km with latitudes and longitudes."""

    @field_validator("pin", "veto", "rivals", mode="before")
    @classmethod
    def _one_or_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict | str) else value or ()
