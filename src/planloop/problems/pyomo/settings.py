"""The `problem.*` and `simulate.*` keys of `pyomo`."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from planloop.core.settings import Settings


class PyomoSettings(Settings):
    model: Path | None = None
    """The file with `build`, where it is neither the base nor a `model.py` beside the tables."""
    tables: Path | None = None
    """A folder or a file of tables that every period gets, unless it has its own."""
    decision: str | None = None
    """The variable that a plan's `decisions` list. Without it they list every variable."""
    keys: tuple[str, ...] = ()
    """A column name for each position of the decision's index."""
    types: dict[str, Literal["text", "number", "integer", "date", "boolean"]] = Field(default={})
    """The type of a column in any table, by its name, where the cells would suggest another."""
    solver: Literal["scip", "highs"] = "scip"

    @field_validator("keys", mode="before")
    @classmethod
    def _one_or_a_list(cls, value: Any) -> Any:
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _keys_name_a_decision(self) -> Self:
        if self.keys and self.decision is None:
            raise ValueError("`keys` names the index of a variable; set `decision` too")
        if len({*self.keys, "value", ""}) != len(self.keys) + 2:
            raise ValueError("`keys` must be distinct names, and none can be `value`")
        return self


class PyomoSimulation(Settings):
    noise: float = Field(default=0.1, ge=0, le=1)
    """The standard deviation of a number of `problem.tables`, as a share of that number."""
