"""One period of the user's own model: its code, and the tables that reach it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from planloop.problems.pyomo.code import ModelFile

if TYPE_CHECKING:
    from pandas import DataFrame

RECORDS = ("executed", "planned")
"""The tables that record decisions, and do not reach `build`."""


@dataclass(frozen=True, eq=False)
class Instance:
    """The user's model file, and one period's tables and records."""

    model_text: str = field(repr=False)
    model_name: str
    """The model's file, as messages name it."""
    tables: Mapping[str, "DataFrame"]
    """All that reaches `build`: the fixed tables, and the period's own."""
    executed: "DataFrame | None" = None
    """What was really done: the columns of `problem.keys`, and `value`."""
    planned: "DataFrame | None" = None
    """What the optimiser had proposed, in the same form."""
    predictor: Any = None
    """The second argument of `build`. A method sets it, and it is never stored."""
    origin: str = ""
    """The period or the folder, as messages name it."""

    @property
    def code(self) -> ModelFile:
        return ModelFile(self.model_name, self.model_text)

    @property
    def takes_predictor(self) -> bool:
        """Whether `build` has a second parameter."""
        return self.code.predictor_parameter() is not None

    @property
    def needs_predictor(self) -> bool:
        """Whether that parameter has no default, so that `build` cannot run without one."""
        parameter = self.code.predictor_parameter()
        return parameter is not None and parameter.default is parameter.empty

    @property
    def records(self) -> dict[str, "DataFrame"]:
        """`executed` and `planned` by name, where the period has them."""
        both = zip(RECORDS, (self.executed, self.planned), strict=True)
        return {name: frame for name, frame in both if frame is not None}

    @property
    def place(self) -> str:
        return self.code.place(self.origin)
