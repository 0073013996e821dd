"""What a method needs of a problem whose periods are Pyomo models."""

from typing import TYPE_CHECKING, Protocol

from planloop.core.problem import Problem

if TYPE_CHECKING:
    from planloop.problems.pyomo.instance import Instance
    from planloop.problems.pyomo.model import BuiltModel


class ModelProblem(Problem["Instance"], Protocol):
    """A problem with the instances and plans of `pyomo`, however it reads them."""

    def build(self, instance: "Instance") -> "BuiltModel":
        """A new Pyomo model of the period, with its objective and variables found."""
