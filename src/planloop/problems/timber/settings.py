"""The `problem.*` keys of `timber`. Times are in minutes."""

import itertools
from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from planloop.core.settings import Settings
from planloop.core.warnings import warn
from planloop.optimisation.decisions.boxes import Box, number_in
from planloop.problems.timber.formats.names import CLOCKS, DAY
from planloop.tables.cells.clocks import is_clock, parse_clock
from planloop.tables.cells.durations import is_duration, parse_duration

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

    @field_validator("day_start", "day_end", mode="before")
    @classmethod
    def _clock_as_minutes(cls, time: Any, info: ValidationInfo) -> Any:
        """A day from 18:00 to 04:00 ends at 28:00."""
        if not isinstance(time, str) or not is_clock(time):
            return time
        minutes = parse_clock(time)
        is_next_day = info.field_name == "day_end" and minutes <= info.data.get("day_start", 0)
        return minutes + DAY * is_next_day

    @field_validator(
        "longest_duty", "loading_step", "loading_time", "unloading_time", mode="before"
    )
    @classmethod
    def _duration_as_minutes(cls, time: Any) -> Any:
        """From 0:45, 45 min or 0.75 h."""
        if not isinstance(time, str) or not is_duration(time):
            return time
        return round(parse_duration(time, lambda _: None, "", 1) or 0, 6)

    @field_validator("lock", "forbid")
    @classmethod
    def _without_clocks(cls, boxes: tuple[Box, ...]) -> tuple[Box, ...]:
        """A row that was copied from a plan's table has each of its times twice."""
        for box, (shown, name) in itertools.product(boxes, CLOCKS.items()):
            both = [box.root.get(shown), box.root.get(name)]
            if len({number_in(each[0]) for each in both if isinstance(each, tuple)}) > 1:
                fault = f"a lock or ban has a {shown} that is not its {name}, which is used."
                warn("", f"{fault} Put the right time in {name}, and empty the {shown}.")
        return tuple(
            Box({name: each for name, each in box.root.items() if CLOCKS.get(name) not in box.root})
            for box in boxes
        )
