"""The `problem.*` and `simulate.*` keys of `pyomo`."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from planloop.core.errors import InputError
from planloop.core.settings import Settings
from planloop.optimisation.decisions.boxes import Box
from planloop.optimisation.solver_choice import SolverSettings
from planloop.tables.own_columns import Kind


class PyomoSettings(SolverSettings):
    """The `problem.*` keys."""

    model: Path | None = None
    """The file with `build`, where it is neither the base nor a `model.py` beside the tables."""
    tables: Path | None = None
    """A folder or a file of tables that every period gets, unless it has its own."""
    decision: str | None = None
    """The variable that a plan's `decisions` list. Without it they list every variable."""
    keys: tuple[str, ...] = ()
    """A column name for each position of the decision's index."""
    types: dict[str, Kind] = Field(default={})
    """The type of a column in any table, by its name, where the cells would suggest another."""
    may_be_empty: tuple[str, ...] = ()
    """The columns whose empty cells are meant, and so get no warning."""
    lock: tuple[Box, ...] = ()
    """Every plan takes at least one decision in each of these boxes."""
    forbid: tuple[Box, ...] = ()
    """No plan takes a decision in any of these."""

    @field_validator("lock", "forbid", mode="before")
    @classmethod
    def _one_box_or_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict) else value

    @field_validator("keys", "may_be_empty", mode="before")
    @classmethod
    def _one_or_a_list(cls, value: Any) -> Any:
        if isinstance(value, bool):
            # As a name in a list, it gets the advice to put quotes around it.
            return [value]
        return [name.strip() for name in value.split(",")] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _keys_name_a_decision(self) -> Self:
        if self.keys and self.decision is None:
            raise ValueError("`keys` names the index of a variable; set `decision` too")
        if len({*self.keys, "value", ""}) != len(self.keys) + 2:
            raise ValueError("`keys` must be distinct names, and none can be `value`")
        if (self.lock or self.forbid) and not self.keys:
            raise ValueError("`lock` and `forbid` name decisions; set `decision` and `keys` too")
        return self

    def keyed_decision(self) -> str:
        """The name of the variable that rules are about. Raises `InputError` if none is set."""
        if self.decision is None or not self.keys:
            raise InputError(
                f"problem.{'keys' if self.decision else 'decision'}: it is not set, and rules are "
                "about the decisions of one indexed variable. Name it and the columns of its "
                "index, as in --set problem.decision=work --set problem.keys=person,shift."
            )
        return self.decision


class PyomoSimulation(Settings):
    """The `simulate.*` keys."""

    noise: float = Field(default=0.1, ge=0, le=1)
    """The standard deviation of a number of `problem.tables`, as a share of that number."""
