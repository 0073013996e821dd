"""Column generation at one node of the tree."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.column_filter import ColumnFilter
from planloop.optimisation.routing.branch_price.data import Route, RoutingData
from planloop.optimisation.routing.branch_price.master import Master, MasterSolution
from planloop.optimisation.routing.branch_price.node import Node
from planloop.optimisation.routing.branch_price.options import PricingOptions
from planloop.optimisation.routing.branch_price.pricing import NEGATIVE, Pricer

_MAX_PER_ROW, _KEPT_PER_ROW = 60, 12


@dataclass(frozen=True, eq=False)
class GenerationResult:
    """The bound, the last solution and the columns worth keeping after column generation."""

    bound: float
    """Valid, however the generation ended."""
    solution: MasterSolution | None
    """The master's last solution. Its routes are checked if the pricing ran out of offers."""
    routes: list[Route]
    has_ended: bool = False
    """Whether the pricing ran out of offers."""
    is_proven: bool = False
    """Whether no route is left that could improve the solution."""


class ColumnGeneration:
    """Alternates between a node's master problem and its pricing."""

    def __init__(
        self, data: RoutingData, column_filter: ColumnFilter, options: PricingOptions, node: Node
    ) -> None:
        self._data, self._filter, self._options, self._node = data, column_filter, options, node
        self._rows = data.nodes + len(node.triples)
        self._master = self._master_of(node.routes)
        self._bound, self._is_proven = node.bound, False

    def run(
        self, pricer: Pricer, deadline: Deadline, is_enough: Callable[[float], bool]
    ) -> GenerationResult:
        """Add columns until none is found, time is up, or the bound `is_enough`."""
        solution, has_ended = None, False
        while deadline.remaining and not is_enough(self._bound) and not has_ended:
            if (solved := self._master.solve(deadline)) is None:
                break
            solution = solved
            # The paper checks the basis after every solve. It is enough to do so at a standstill.
            if not self._options.is_accelerated and self._cut_misfits(solution):
                continue
            if len(self._master.routes) > _MAX_PER_ROW * self._rows:
                self._master = self._master_of(self._best(solution, _MAX_PER_ROW // 3))
            has_ended = not self._improve(pricer, solution, deadline) and deadline.remaining > 0
        routes = self._best(solution, _KEPT_PER_ROW) if solution else self._node.routes
        return GenerationResult(
            self._bound, solution, routes, has_ended, has_ended and self._is_proven
        )

    def _improve(self, pricer: Pricer, solution: MasterSolution, deadline: Deadline) -> bool:
        master, options = self._master, self._options
        for offer in pricer.offers(solution.duals, deadline):
            if not offer.is_quick and self._cut_misfits(solution):
                return True
            new = (route for route in offer.routes if route not in master.places)
            if admitted := self._filter.admit(
                new, options.max_columns, deadline, options.is_accelerated
            ):
                master.add(admitted)
                return True
            if not deadline.remaining:
                break
            self._bound = max(self._bound, solution.value + self._node.fleet[1] * offer.least)
            if offer.least >= NEGATIVE:
                self._is_proven = True
                break
        return False

    def _cut_misfits(self, solution: MasterSolution) -> bool:
        misfits = [route for route in solution.routes if self._filter.verdict(route) is False]
        self._filter.false_positives += len(misfits)
        if held := [route for route in misfits if route in self._master.places]:
            self._master.cut(held)
        return bool(misfits)

    def _best(self, solution: MasterSolution, per_row: int) -> list[Route]:
        if not self._master.routes:
            return []
        return self._master.best_routes(solution, per_row * self._rows)

    def _master_of(self, routes: list[Route]) -> Master:
        possible = [route for route in routes if not self._filter.is_misfit(route)]
        return Master(self._data, self._node, possible)


def root_of(data: RoutingData, routes: list[Route]) -> Node:
    """The root node, whose first columns are these routes and a route for each customer."""
    alone = [(node,) for node in range(1, data.nodes) if data.is_drivable((node,))]
    once = np.zeros(data.nodes, bool)
    return Node(data.lower_bound, data.arcs, data.fleet, once, data.upper_bound, [*routes, *alone])
