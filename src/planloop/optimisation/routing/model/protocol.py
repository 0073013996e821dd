"""What a method needs of a problem whose periods are days of deliveries."""

from typing import TYPE_CHECKING, Protocol

from planloop.core.problem import Problem
from planloop.core.solving import Plan

if TYPE_CHECKING:
    from planloop.optimisation.routing.model.arrays import RoutingModel
    from planloop.optimisation.routing.model.instance import Instance


class RoutingProblem(Problem["Instance"], Protocol):
    """A problem with the instances and plans of `cvrp`, however it reads them."""

    def routing_model(self, instance: "Instance") -> "RoutingModel":
        """The distances and limits, as the search takes them."""


class RecordedRouting(RoutingProblem, Protocol):
    """A routing problem whose periods may also record the routes that were driven."""

    def executed(self, instance: "Instance") -> Plan | None:
        """The routes that were driven."""
