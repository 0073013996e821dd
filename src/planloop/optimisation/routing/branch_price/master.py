"""The set-covering master of a node, on HiGHS. Its rows are the fleet, the customers and cuts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.data import (
    Route,
    RoutingData,
    padded,
    uses_only,
    visits,
)
from planloop.optimisation.routing.branch_price.node import INTEGRALITY, Node
from planloop.optimisation.routing.branch_price.subset_rows import crossings
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """An optimum of the master."""

    value: float
    routes: list[Route]
    shares: Floats
    """Of those routes, all positive."""
    uncovered: float
    duals: Floats


class Master:
    """The restricted master problem: an LP over the routes so far, and artificial columns."""

    def __init__(self, data: RoutingData, node: Node, routes: Sequence[Route]) -> None:
        self._data, self._node, self._programme = data, node, LinearProgramme()
        sides: list[tuple[float, float]] = [node.fleet]
        sides += [(1, 1 if once else np.inf) for once in node.once[1:]]
        sides += [(-np.inf, 1)] * len(node.triples)
        empty = np.empty(0, np.int64), np.empty(0)
        self._programme.add_rows([Row(*empty, lower, upper) for lower, upper in sides])
        artificials = np.eye(len(sides), data.nodes)
        self._programme.add_dense_columns(np.full(data.nodes, node.big_m), artificials)
        self.routes: list[Route] = []
        self.places: dict[Route, int] = {}
        allowed = uses_only(padded(routes), node.arcs).tolist()
        self.add([route for route, is_allowed in zip(routes, allowed, strict=True) if is_allowed])

    def add(self, routes: Sequence[Route]) -> None:
        """Add a column for each route that has none yet."""
        if new := [route for route in dict.fromkeys(routes) if route not in self.places]:
            first = self._data.nodes + len(self.routes)
            self.places |= {route: first + at for at, route in enumerate(new)}
            self.routes += new
            self._programme.add_dense_columns(*self._columns(new))

    def cut(self, routes: Sequence[Route]) -> None:
        """Hold these routes' columns at zero. This is the paper's false-positive cut."""
        self._programme.close_columns(np.array([self.places[route] for route in routes]))

    def solve(self, deadline: Deadline) -> MasterSolution | None:
        """The LP's optimum, or None if there is none by the deadline."""
        if (optimum := self._programme.solve(deadline)) is None:
            return None
        uncovered, shares = np.split(optimum.values, [self._data.nodes])
        used = np.flatnonzero(shares > INTEGRALITY / 10)
        routes = [self.routes[at] for at in used.tolist()]
        return MasterSolution(
            optimum.objective, routes, shares[used], float(uncovered.sum()), optimum.duals
        )

    def best_routes(self, solution: MasterSolution, most: int) -> list[Route]:
        """The solution's routes, and the `most` with the lowest reduced costs."""
        costs, weights = self._columns(self.routes)
        ranked = np.argsort(costs - solution.duals @ weights, kind="stable")[:most]
        return list(dict.fromkeys([*solution.routes, *(self.routes[at] for at in ranked.tolist())]))

    def _columns(self, routes: Sequence[Route]) -> tuple[Floats, Floats]:
        rows = padded(routes)
        table = visits(rows, self._data.nodes)
        weights = np.vstack([table, crossings(table, self._node.triples)], dtype=np.float64)
        return self._data.costs(rows), weights
