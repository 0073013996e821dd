"""What a method needs of a problem whose periods are general MIPs."""

from typing import TYPE_CHECKING, Any, Protocol

from planloop.core.metrics import Counts
from planloop.core.problem import Problem, Profiling
from planloop.core.solving import Plan

if TYPE_CHECKING:
    from planloop.optimisation.mip.period import PeriodMip


class MipProblem(Problem[Any], Profiling, Protocol):
    """A problem that can give each period as a matrix."""

    def mip(self, instance: Any) -> "PeriodMip":
        """The period's model, under any locks."""

    def integers(self, instance: Any, plan: Plan) -> Counts:
        """The plan's value of each integer variable that this period has."""
