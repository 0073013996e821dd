"""What a config may say about training a classifier."""

from typing import Literal, TypeAlias

from pydantic import Field, PositiveInt

from planloop.core.settings import Settings

Kind: TypeAlias = Literal["network", "logistic", "neighbours", "forest"]
KINDS: tuple[Kind, ...] = ("network", "logistic", "neighbours", "forest")


class TrainingSettings(Settings):
    """How a classifier is trained.

    All keys but `balanced` are the network's. Its defaults are those of Morabit et al.
    """

    balanced: bool = True
    """Weigh both classes the same. Switch it off where probabilities must be calibrated."""
    hidden: tuple[PositiveInt, ...] = (32, 32, 32)
    learning_rate: float = Field(default=1e-3, gt=0)
    batch_size: PositiveInt = 32
    batches_per_epoch: PositiveInt = 64
    max_epochs: PositiveInt = 1000
    patience: PositiveInt = 15
    """Training stops after this many epochs without a lower validation loss."""
    untuned_epochs: PositiveInt = 50
    """The epochs to train for where there is nothing to validate on."""


class ProbabilityTraining(TrainingSettings):
    """Training for a search that takes the outputs as probabilities.

    It has many rows, so its batches and its learning rate are large.
    """

    balanced: bool = False
    """Class weights would distort the probabilities."""
    learning_rate: float = Field(default=3e-3, gt=0)
    batch_size: PositiveInt = 256
    patience: PositiveInt = 6
    untuned_epochs: PositiveInt = 12
