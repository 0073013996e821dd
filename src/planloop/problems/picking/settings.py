"""The `problem.*` and `simulate.*` keys of `picking`."""

from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from planloop.core.settings import Settings

MAX_VERTICES = 50_000


class PickingSettings(Settings):
    """The `problem.*` keys: the trolleys, and the floor."""

    layout: Path | None = None
    """A Foodmart layout file. Without one, `aisles` and the keys below it describe the floor."""
    locations: Path | None = None
    """Where the products are: a Foodmart file, or a table."""
    baskets: int = Field(default=8, ge=1, le=1000)
    basket_units: int = Field(default=40, ge=1, le=10**9)
    aisles: int | None = Field(default=None, ge=1, le=200)
    blocks: int = Field(default=1, ge=1, le=12)
    positions: int | None = Field(default=None, ge=1, le=1000)
    """The places to stop at in one aisle of one block."""
    aisle_spacing: float = Field(default=5, ge=0.001, le=1e6)
    position_spacing: float = Field(default=1, ge=0.001, le=1e6)
    end_distance: float = Field(default=2, ge=0.001, le=1e6)
    """From the middle of a cross aisle to the nearest position."""
    depot_aisle: int = Field(default=1, ge=1)
    depot_distance: float = Field(default=0, ge=0, le=1e6)
    """From the depot to the front of its aisle."""

    @model_validator(mode="after")
    def _describes_one_floor(self) -> Self:
        if self.layout and (self.aisles or self.positions):
            raise ValueError("`layout` and `aisles` both describe the floor; keep one")
        if self.aisles and self.depot_aisle > self.aisles:
            raise ValueError(f"`depot_aisle` must be one of the aisles, 1 to {self.aisles}")
        if (self.aisles or 1) * self.blocks * (self.positions or 1) > MAX_VERTICES:
            raise ValueError(f"`aisles` x `blocks` x `positions` may be at most {MAX_VERTICES:,}")
        return self


class PickingSimulation(Settings):
    """The `simulate.*` keys. Spreads are shares of the base's number of orders."""

    pattern: int = Field(default=0, ge=0)
    """Chooses the weekdays' volumes and the drift, which the seed leaves alone."""
    weekday_spread: float = Field(default=0.15, ge=0, le=1)
    noise: float = Field(default=0.05, ge=0, le=1)
    drift: float = Field(default=0.3, ge=0, lt=1)
    """How far the popularity of a product, and of an aisle, swings either way."""
    variety: float = Field(default=0.7, ge=0, le=1)
    """The share of a copied order's lines that get another product."""
