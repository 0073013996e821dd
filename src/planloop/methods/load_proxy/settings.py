"""The `method.*` keys of `load_proxy`."""

from typing import Literal, TypeAlias, get_args

from pydantic import Field, PositiveInt

from planloop.core.settings import Settings
from planloop.learning.settings import ProbabilityTraining
from planloop.methods.load_proxy.own_model.settings import FixingSettings
from planloop.methods.load_proxy.paper.settings import PaperSettings

RivalName: TypeAlias = Literal[
    "paper",
    "default",
    "nearest_day",
    "no_history",
    "solver",
    "warm_start",
    "greedy",
    "plain_mip",
    "labels",
]
Untrained: TypeAlias = Literal["no_history", "warm_start", "solver"]
"""The planners that may be the baseline. Each needs no model, so its name stands for one."""


class ProxyTraining(ProbabilityTraining):
    """The `method.training` section, with the proxy's own defaults."""

    patience: PositiveInt = 8
    untuned_epochs: PositiveInt = 20


class LoadProxySettings(Settings):
    """The `method` section of a `load_proxy` pipeline."""

    variant: Literal["default", "paper"] = "default"
    rivals: tuple[RivalName, ...] = get_args(RivalName)
    """The arms to report beside the candidate, as far as the problem has them."""
    memory: int = Field(default=400, ge=1)
    """The most periods, the newest, whose plans the model keeps."""
    stability: float = Field(default=0.04, ge=0, le=1)
    """What a trailer that stays as planned or predicted is worth, as a share of its cost."""
    training: ProxyTraining = ProxyTraining()
    """How the default variant's network is trained."""
    paper: PaperSettings = PaperSettings()
    fixing: FixingSettings = FixingSettings()
    """For a user's own model."""
