"""The MIP solver that a user chooses, with its options. Nothing here imports a solver."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from pydantic import Field, field_validator

from planloop.core.errors import InputError
from planloop.core.settings import Settings

Option: TypeAlias = bool | int | float | str

_SECRET = re.compile(r"secret|passw|token(?!server)|access_?id|licen[cs]e_?id|key$", re.I)
_VARIABLE = re.compile(r"\$\{\w+\}")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.I)


class SolverError(InputError):
    """The chosen solver cannot be used, or refuses an option or the model."""


@dataclass(frozen=True)
class ChosenSolver:
    """A solver's name in Pyomo's `SolverFactory`, and the user's options for it."""

    name: str
    options: tuple[tuple[str, Option], ...] = ()


Solver: TypeAlias = ChosenSolver | str
"""A name alone stands for that solver without options."""


def as_chosen(solver: Solver) -> ChosenSolver:
    """The solver with its options, if it has any."""
    return ChosenSolver(solver) if isinstance(solver, str) else solver


def is_secret(option: str) -> bool:
    """Whether an option of this name holds a part of a licence or a login."""
    return bool(_SECRET.search(option))


class SolverSettings(Settings):
    """The `problem.*` keys of a problem whose periods go to a general MIP solver."""

    solver: str = Field(default="scip", min_length=1)
    """A name in Pyomo's `SolverFactory`. Only a command that solves looks it up."""
    options: dict[str, Option] = Field(default={})
    """The solver's own options. A text may hold `${VARIABLE}`, which a secret must."""

    @field_validator("options", mode="before")
    @classmethod
    def _names_and_values(cls, options: Any) -> Any:
        if not isinstance(options, Mapping):
            return {} if options is None else options
        flat = _flat(options)
        for name, value in flat.items():
            if not isinstance(value, Option):
                raise ValueError(f"{name} needs one value: a number, a text, true or false")
            if is_secret(name) and not _VARIABLE.fullmatch(str(value)):
                raise ValueError(
                    f"{name} is a secret, and every run records its config. Put the value in an "
                    f"environment variable, and write '${{{name.upper()}}}' here"
                )
        return flat

    @property
    def chosen(self) -> ChosenSolver:
        """What the solving functions take as their `solver`."""
        return ChosenSolver(self.solver, tuple(self.options.items()))


def _flat(options: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """`--set` makes a section of a name with a dot, and YAML takes 1e-4 for a text."""
    flat: dict[str, Any] = {}
    for name, value in options.items():
        if isinstance(value, Mapping):
            flat |= _flat(value, f"{prefix}{name}.")
        elif isinstance(value, str) and _NUMBER.fullmatch(value):
            number = float(value)
            flat[f"{prefix}{name}"] = int(number) if number.is_integer() else number
        else:
            flat[f"{prefix}{name}"] = value
    return flat
