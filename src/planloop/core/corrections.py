"""The seam between the platform and a method that learns rules from planners' corrections."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, runtime_checkable

from planloop.core.method import Example
from planloop.core.results import BrokenRule, Rulebook
from planloop.core.solving import Json, Plan


@dataclass(frozen=True)
class Chart:
    """Shares against a setting that spans orders of magnitude."""

    title: str
    setting: str
    lines: Mapping[str, tuple[Sequence[float], Sequence[float]]]
    caption: str


@runtime_checkable
class RuleLearner(Protocol):
    """What a `Method` adds that learns from pairs of proposed and executed plans.

    Its problem is `Recording`. Only periods with an executed plan count, those before the split
    too. There is no reference plan, and it needs no `score`.
    """

    rule_predictor: ClassVar[str]
    """The predictor that finds the rules. It is cheap, so it is fitted anew for each test period.

    Its model of all periods is the *yardstick*, by which every arm's plans are judged.
    """
    steering_keys: ClassVar[tuple[str, ...]]
    """The `method.*` keys that a stored model takes from the pipeline's present config."""

    def require_decisions(self) -> None:
        """Raise `InputError` where the config does not say which decisions rules are about."""

    def require_features(self, instances: Iterable[Any], model: Any = None) -> None:
        """Raise `InputError` for a setting on a feature that neither these nor the model have."""

    def untrained(self, instances: Sequence[Any]) -> Any:
        """A model of the rules that the config itself states. None where it states none."""

    def edits(
        self, yardstick: Any, model: Any, example: Example[Any], plan: Plan, cost: float
    ) -> Mapping[str, float]:
        """What planners would make of this plan. `model` made it, and is None for the baseline."""

    def rulebook(self, model: Any) -> Rulebook:
        """The model's rules in words."""

    def broken_rules(
        self, model: Any, instance: Any, before: Plan, after: Plan
    ) -> list[BrokenRule]:
        """The rules that an unlearned plan or the model's own plan breaks."""

    def draw_changes(self, model: Any, instance: Any, before: Plan, after: Plan) -> str:
        """The two plans side by side, with the numbers of the rules behind the changes."""

    def charts(self, tuned: Mapping[str, Json]) -> Mapping[str, Chart]:
        """What the tuning of each predictor found, by the name of its image."""
