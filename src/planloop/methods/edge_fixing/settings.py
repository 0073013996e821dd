"""The `method.*` keys of `edge_fixing`."""

from typing import Literal

from pydantic import Field

from planloop.core.settings import Settings
from planloop.learning.settings import KINDS, Kind, ProbabilityTraining, TrainingSettings

RivalName = Literal["paper", "default", "no_classifier", "oracle"]


class EdgeFixingSettings(Settings):
    """The `method` section of an `edge_fixing` pipeline."""

    variant: Literal["default", "paper"] = "default"
    classifier: Kind = "network"
    """The kind of classifier that the default variant uses."""
    paper_classifiers: tuple[Kind, ...] = Field(default=KINDS, min_length=1)
    """The kinds to train on the paper's features. The paper's variant uses the first."""
    rivals: tuple[RivalName, ...] = ("paper", "default", "no_classifier", "oracle")
    """The arms to report beside the candidate. The one that is the candidate is left out."""
    memory: int = Field(default=400, ge=1)
    """The most periods, the newest, whose plans the default variant keeps."""
    stability: float = Field(default=0.02, ge=0, le=1)
    """What keeping an edge of the previous plan is worth, as a share of a typical edge."""
    training: TrainingSettings = TrainingSettings()
    """How the classifiers of the paper's variant are trained."""
    default_training: ProbabilityTraining = ProbabilityTraining()
