"""The `problem.*` keys of `timber`. Times are in minutes."""

from pydantic import Field, field_validator

from planloop.core.settings import Settings
from planloop.optimisation.decisions.boxes import Box
from planloop.problems.timber.formats.names import CLOCKS

_MAX = 10_000
"""Of minutes, loaders and trips. The search's arrays grow with them."""


class TimberSettings(Settings):
    """The `problem.*` keys: costs, working hours, loaders, locks and bans."""

    loaded_km_cost: float = Field(default=2.0, ge=0)
    empty_km_cost: float = Field(default=1.6, ge=0)
    waiting_hour_cost: float = Field(default=60.0, ge=0)
    unmet_tonne_cost: float = Field(default=100.0, ge=0)
    day_start: int = Field(default=0, ge=0, le=1440)
    day_end: int = Field(default=1440, gt=0, le=2880)
    longest_duty: int = Field(default=840, gt=0, le=_MAX)
    loading_step: int = Field(default=45, ge=5, le=_MAX)
    """Loading starts at a multiple of this."""
    loading_time: int = Field(default=45, ge=1, le=_MAX)
    unloading_time: int = Field(default=45, ge=1, le=_MAX)
    forest_loaders: int = Field(default=1, ge=0, le=_MAX)
    mill_loaders: int = Field(default=2, ge=0, le=_MAX)
    weekly_trips: int | None = Field(default=None, ge=1, le=_MAX)
    """The most trips that one truck makes in a week."""
    days: int = Field(default=5, ge=1, le=14)
    """The length of a week whose files give no dates."""
    lock: tuple[Box, ...] = ()
    """The plan has a trip in each of these."""
    forbid: tuple[Box, ...] = ()
    """The plan has no leg in any of these."""

    @field_validator("lock", "forbid")
    @classmethod
    def _without_clocks(cls, boxes: tuple[Box, ...]) -> tuple[Box, ...]:
        """A row that was copied from a plan's table has each of its times twice."""
        return tuple(
            Box({name: each for name, each in box.root.items() if CLOCKS.get(name) not in box.root})
            for box in boxes
        )
