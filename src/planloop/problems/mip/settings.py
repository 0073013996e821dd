"""The `problem.*` and `simulate.*` keys of `mip`."""

from pydantic import Field

from planloop.core.settings import Settings
from planloop.optimisation.solver_choice import SolverSettings


class MipSettings(SolverSettings):
    """The `problem` section."""

    solver: str = Field(default="highs", min_length=1)


class MipSimulation(Settings):
    """The `simulate` section."""

    noise: float = Field(default=0.05, ge=0, le=1)
    """The standard deviation of the logarithm of each cost's factor."""
