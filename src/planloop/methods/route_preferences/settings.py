"""The `method.*` keys of `route_preferences`."""

from collections.abc import Collection
from typing import Any, Literal, TypeAlias, get_args

from pydantic import Field, field_validator

from planloop.core.settings import Settings
from planloop.methods.route_preferences.habits.patterns import Pattern
from planloop.tables.cells.ids import match_ids

RivalName: TypeAlias = Literal["last_weekday", "markov"]


class RoutePreferencesSettings(Settings):
    """The `method` section of a `route_preferences` pipeline."""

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

    def unknown_customers(self, known: Collection[str]) -> list[tuple[str, str]]:
        """The config key and the name of each pinned or vetoed customer that is not `known`."""
        return [
            (f"method.{key}.{index}", name)
            for key in ("pin", "veto")
            for index, pattern in enumerate(getattr(self, key))
            for name in pattern.customers
            if not match_ids([name], known)
        ]
