"""The `problem.*` and `simulate.*` keys of `loading`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from planloop.core.settings import Settings
from planloop.optimisation.routing.model.settings import TimedSettings

MAX_UNITS = 1_000_000
"""The longest side of a floor, counted in the last decimal place of any size."""

Side = Annotated[float, Field(gt=0, le=MAX_UNITS)]


class LoadingSettings(TimedSettings):
    """The `problem.*` keys."""

    floor: tuple[Side, Side] | None = None
    """The width and the length of a truck's floor."""
    items: Path | None = None
    """The table of items that goes with a table of customers."""
    weight_limit: bool = True
    pricing: Literal["default", "exact", "approximate"] = "default"
    """The variant of branch-and-price that `--exact` runs."""

    @field_validator("floor", mode="before")
    @classmethod
    def _as_a_pair(cls, value: Any) -> Any:
        sides = re.split(r"\s*[x\u00d7]\s*", value) if isinstance(value, str) else value
        if sides is not None and not (isinstance(sides, list | tuple) and len(sides) == 2):
            raise ValueError("write the width and then the length, like [2.4, 13.6]")
        return sides


class LoadingSimulation(Settings):
    """The `simulate.*` keys."""

    packing_class: int | None = Field(default=None, ge=2, le=5)
    """By default the class that is most like the base's items."""
    geography: Literal["base", "R", "C", "RC"] = "base"
    windows: Literal["base", "narrow", "wide"] | None = None
    """By default the base's on its own geography, and narrow ones on any other."""
    window_share: float = Field(default=0.125, gt=0, le=1)
    """The mean width of a window that is drawn, as a share of the depot's hours."""

    @model_validator(mode="after")
    def _windows_suit_the_places(self) -> Self:
        if self.windows == "base" and self.geography != "base":
            raise ValueError("the base's `windows` suit only its own geography; use narrow or wide")
        return self
