"""A set of decisions, as conditions on their features that must all hold."""

import re
from collections.abc import Collection, Iterable
from typing import Any, Self, TypeAlias

import numpy as np
from pydantic import (
    ConfigDict,
    Field,
    RootModel,
    field_validator,
    model_serializer,
    model_validator,
)

from planloop.core.arrays import Flags
from planloop.core.settings import Settings
from planloop.optimisation.decisions.table import Column, Columns, Decisions
from planloop.tables.own_columns import as_text

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)")


class Between(Settings):
    """A range of numbers that includes both ends. One end may be left out."""

    model_config = ConfigDict(validate_by_name=True)
    low: float | None = Field(default=None, alias="from")
    high: float | None = Field(default=None, alias="to")

    @field_validator("low", "high", mode="before")
    @classmethod
    def _clock_as_minutes(cls, end: Any) -> Any:
        return number_in(end) if isinstance(end, str) and _CLOCK.fullmatch(end) else end

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        ends = [end for end in (self.low, self.high) if end is not None]
        if not ends or ends != sorted(ends):
            raise ValueError("give `from`, `to` or both, and no `from` above `to`")
        return self

    @model_serializer
    def _as_written(self) -> dict[str, int | float]:
        ends = {"from": self.low, "to": self.high}
        return {
            k: int(end) if end.is_integer() else end for k, end in ends.items() if end is not None
        }


Condition: TypeAlias = tuple[str, ...] | Between


class Box(RootModel[dict[str, Condition]]):
    """Conditions on features, all of which a decision must meet.

    Written like `{truck: [V3, V7], forest: F12, unload_start: {from: 600}}`.

    A decision that lacks one of the features is outside it.
    """

    model_config = ConfigDict(frozen=True)

    @field_validator("root", mode="before")
    @classmethod
    def _values_as_text(cls, conditions: Any) -> Any:
        if not isinstance(conditions, dict):
            raise ValueError("give features and their values, such as {truck: V3, day: [0, 1]}")
        return {str(name): _condition(value) for name, value in conditions.items()}

    def holds(self, decisions: Decisions) -> Flags:
        """For each decision, whether it lies in the box."""
        inside = self.holds_on(decisions.columns, len(decisions))
        return inside & all(name in decisions.columns for name in self.root)

    def holds_on(self, columns: Columns, rows: int) -> Flags:
        """For each row, whether it meets the conditions on these columns alone."""
        inside = np.ones(rows, bool)
        for name, condition in self.root.items():
            if name in columns:
                inside &= _meets(columns[name], condition)
        return inside

    def names_only(self, features: Collection[str]) -> bool:
        """Whether every condition is on one of these features."""
        return all(name in features for name in self.root)


Region: TypeAlias = tuple[Box, ...]
"""The decisions that lie in any of the boxes."""


def inside(region: Iterable[Box], decisions: Decisions) -> Flags:
    """For each decision, whether it lies in any of the boxes."""
    found = np.zeros(len(decisions), bool)
    for box in region:
        found |= box.holds(decisions)
    return found


def _condition(value: Any) -> Condition:
    if isinstance(value, Between | dict):
        return Between.model_validate(value)
    values = value if isinstance(value, list | tuple) else [value]
    if not values or any(each is None or isinstance(each, list | dict) for each in values):
        raise ValueError("give each feature a value, a list of values, or `from` and `to`")
    return tuple(dict.fromkeys(map(as_text, values)))


def _meets(column: Column, condition: Condition) -> Flags:
    if not isinstance(condition, Between):
        if column.dtype != object:
            return np.isin(column, [number_in(text) for text in condition])
        # However a table spells a truth value, its column has it in capitals.
        named = {*condition, *({text.upper() for text in condition} & {"TRUE", "FALSE"})}
        return np.fromiter((value in named for value in column.tolist()), bool, len(column))
    if column.dtype == object:
        return np.zeros(len(column), bool)
    low = -np.inf if condition.low is None else condition.low
    high = np.inf if condition.high is None else condition.high
    within: Flags = (column >= low) & (column <= high)
    return within


def number_in(text: str) -> float:
    """The number that a text spells: minutes for a time like 7:30, and NaN for a label."""
    if clock := _CLOCK.fullmatch(text):
        return 60 * int(clock[1]) + int(clock[2])
    try:
        return float(text)
    except ValueError:
        return np.nan
