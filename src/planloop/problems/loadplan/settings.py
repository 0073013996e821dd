"""The `problem.*` keys of `loadplan`."""

from typing import Literal

from pydantic import Field

from planloop.core.settings import Settings


class LoadplanSettings(Settings):
    alternates: int | None = Field(default=None, ge=0)
    """How many of its cheapest alternate lanes a commodity may take. By default, all."""
    compare: bool = False
    """Add to the plan what primary lanes alone, the reference plan and alternates would need."""
    solver: Literal["highs", "scip"] = "highs"
    """For `--exact`."""
