"""The `method.paper.*` keys."""

from itertools import product
from typing import NamedTuple

from pydantic import Field, PositiveFloat, PositiveInt

from planloop.core.settings import Settings


class PaperSettings(Settings):
    """How the paper's networks are trained.

    The grid is the paper's. It gives no values for the other keys.
    """

    learning_rates: tuple[PositiveFloat, ...] = Field(default=(0.01, 0.1), min_length=1)
    layers: tuple[PositiveInt, ...] = Field(default=(5, 4, 3), min_length=1)
    """Dense layers, the output's included."""
    widths: tuple[PositiveInt, ...] = Field(default=(128, 256), min_length=1)
    dropout: float = Field(default=0.3, ge=0, lt=1)
    epochs: PositiveInt = 200
    patience: PositiveInt = 20
    """Training stops after this many epochs without a lower validation loss."""
    batch_size: int = Field(default=32, ge=2)
    """Batch normalisation needs two."""


class Hyperparameters(NamedTuple):
    """One point of the grid."""

    learning_rate: float
    layers: int
    width: int


def grid(settings: PaperSettings) -> dict[str, Hyperparameters]:
    """Every point of the grid, by the name of its predictor."""
    points = product(settings.learning_rates, settings.layers, settings.widths)
    return {"paper_lr{}_{}x{}".format(*point): Hyperparameters(*point) for point in points}


def grid_names(settings: PaperSettings) -> list[str]:
    """The grid's names. The first has each key's first value, and alone is trained as a rival."""
    return list(grid(settings))
