"""The `method.*` keys of `implicit_rules`."""

from typing import Any, Literal, Self, TypeAlias

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    field_validator,
    model_validator,
)

from planloop.core.settings import Settings
from planloop.methods.implicit_rules.paper.settings import Arm, PaperSettings
from planloop.methods.implicit_rules.rules import ExclusionPattern
from planloop.optimisation.decisions.boxes import Box

Pattern: TypeAlias = ExclusionPattern | Box

_BOX = "{FEATURE: VALUE, FEATURE: [VALUE, VALUE], FEATURE: {from: NUMBER, to: NUMBER}}"
_EXCLUSION = "{within: [FEATURE], either: {FEATURE: VALUE}, or: {FEATURE: VALUE}}"


class ImplicitRulesSettings(Settings):
    """The `method` section of an `implicit_rules` pipeline."""

    variant: Literal["default", "paper"] = "default"
    arms: tuple[Arm, ...] = ("stack",)
    """The published predictors to report beside the candidate."""
    weights: tuple[PositiveFloat, ...] = Field(default=(1.0, 8.0, 64.0), min_length=1)
    """The grid of λ, in multiples of the mean absolute cost of a proposed decision."""
    tendency_weights: tuple[NonNegativeFloat, ...] = (0.0, 0.25, 2.0)
    """The same for tendencies. 0 is always tried."""
    paper_weights: tuple[PositiveFloat, ...] = Field(
        default=(50.0, 100.0, 200.0, 300.0, 500.0), min_length=1
    )
    """The paper's grid of λ, in units of cost."""
    tuning_periods: PositiveInt = 5
    """The most validation periods that are solved for each λ."""
    caution: bool = True
    """Also avoid what lies next to a rule and was never executed."""
    pin: tuple[Pattern, ...] = ()
    veto: tuple[Pattern, ...] = ()
    paper: PaperSettings = PaperSettings()

    @field_validator("arms", "weights", "tendency_weights", "paper_weights", mode="before")
    @classmethod
    def _one_or_a_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            return [part.strip() for part in value.split(",")]
        return [value] if isinstance(value, int | float) else value or ()

    @field_validator("pin", "veto", mode="before")
    @classmethod
    def _patterns(cls, value: Any) -> Any:
        """Each is read as one kind, so that a slip gets one message and not one of each kind."""
        patterns = [value] if isinstance(value, dict) else value or ()
        if not isinstance(patterns, list | tuple):
            raise ValueError("give a list of patterns, as `planloop rules` prints them")
        return [_pattern(index, each) for index, each in enumerate(patterns)]

    @model_validator(mode="after")
    def _the_paper_has_no_rules_to_steer(self) -> Self:
        if self.variant == "paper" and (self.pin or self.veto):
            raise ValueError("the paper's variant plans without rules. Remove `pin` and `veto`")
        return self

    @property
    def paper_arms(self) -> tuple[Arm, ...]:
        """The paper's predictors to train and tune, the candidate's first."""
        candidate: tuple[Arm, ...] = ("stack",) if self.variant == "paper" else ()
        return tuple(dict.fromkeys((*candidate, *self.arms)))


def boxes_of(pattern: Pattern) -> tuple[Box, ...]:
    """A pattern's boxes: itself, or the two sides of an exclusion."""
    return (pattern,) if isinstance(pattern, Box) else (pattern.either, pattern.other)


def _pattern(index: int, value: Any) -> Pattern:
    if isinstance(value, ExclusionPattern | Box):
        return value
    is_exclusion = isinstance(value, dict) and "either" in value
    try:
        pattern = (
            ExclusionPattern.model_validate(value) if is_exclusion else Box.model_validate(value)
        )
    except ValidationError:
        raise ValueError(
            f"write pattern {index} like {_EXCLUSION if is_exclusion else _BOX}"
        ) from None
    if not all(box.root for box in boxes_of(pattern)):
        raise ValueError("a pattern without a feature would cover every decision. Name one")
    return pattern
