"""The `method.*` keys of `packing_filter`."""

from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field, PositiveInt

from planloop.core.settings import Settings
from planloop.learning.settings import ProbabilityTraining

RivalName: TypeAlias = Literal["paper", "approximate", "logistic", "default"]
Chance: TypeAlias = Annotated[float, Field(ge=0, le=1)]


class FilterTraining(ProbabilityTraining):
    """The `method.training` section, with the filter's own defaults."""

    hidden: tuple[PositiveInt, ...] = (64, 32)
    learning_rate: float = Field(default=1e-3, gt=0)
    max_epochs: PositiveInt = 150
    patience: PositiveInt = 12
    untuned_epochs: PositiveInt = 40


class PackingFilterSettings(Settings):
    """The `method` section of a `packing_filter` pipeline."""

    variant: Literal["default", "paper"] = "default"
    rivals: tuple[RivalName, ...] = get_args(RivalName)
    """The arms to report beside the candidate."""
    samples: int = Field(default=2000, ge=10, le=1_000_000)
    """Column generation on a period stops once about so many loads have been checked."""
    threshold: Chance | None = None
    """The chance from which a column enters unchecked. By default, validation chooses."""
    search_threshold: Chance | None = None
    """The chance below which the heuristic gives a hard load up. By default, validation chooses."""
    training: FilterTraining = FilterTraining()
