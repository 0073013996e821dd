"""The set-covering master of a node, on HiGHS. Its rows are the fleet, the customers and cuts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planloop.core.arrays import Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.branch_price.data import Route, Task, drive_only, padded, visits
from planloop.optimisation.routing.branch_price.node import WHOLE, Node
from planloop.optimisation.routing.branch_price.subset_rows import crossings
from planloop.optimisation.solvers.highs import LinearProgramme
from planloop.optimisation.solvers.rows import Row


@dataclass(frozen=True, eq=False)
class Mix:
    """An optimum of the master."""

    value: float
    routes: list[Route]
    shares: Floats
    """Of those routes, all positive."""
    uncovered: float
    duals: Floats


class Master:
    def __init__(self, task: Task, node: Node, routes: Sequence[Route]) -> None:
        self._task, self._node, self._programme = task, node, LinearProgramme()
        sides: list[tuple[float, float]] = [node.fleet]
        sides += [(1, 1 if once else np.inf) for once in node.once[1:]]
        sides += [(-np.inf, 1)] * len(node.triples)
        empty = np.empty(0, np.int64), np.empty(0)
        self._programme.add_rows([Row(*empty, lower, upper) for lower, upper in sides])
        stand_ins = np.eye(len(sides), task.nodes)
        self._programme.add_dense_columns(np.full(task.nodes, node.dear), stand_ins)
        self.routes: list[Route] = []
        self.places: dict[Route, int] = {}
        allowed = drive_only(padded(routes), node.arcs).tolist()
        self.add([route for route, is_allowed in zip(routes, allowed, strict=True) if is_allowed])

    def add(self, routes: Sequence[Route]) -> None:
        if new := [route for route in dict.fromkeys(routes) if route not in self.places]:
            first = self._task.nodes + len(self.routes)
            self.places |= {route: first + at for at, route in enumerate(new)}
            self.routes += new
            self._programme.add_dense_columns(*self._columns(new))

    def cut(self, routes: Sequence[Route]) -> None:
        """The false-positive cut, which holds a column at zero."""
        self._programme.close_columns(np.array([self.places[route] for route in routes]))

    def solve(self, deadline: Deadline) -> Mix | None:
        if (optimum := self._programme.solve(deadline)) is None:
            return None
        uncovered, shares = np.split(optimum.values, [self._task.nodes])
        used = np.flatnonzero(shares > WHOLE / 10)
        routes = [self.routes[at] for at in used.tolist()]
        return Mix(optimum.objective, routes, shares[used], float(uncovered.sum()), optimum.duals)

    def best_routes(self, mix: Mix, most: int) -> list[Route]:
        """Those of the mix, and those that are closest to entering it."""
        costs, weights = self._columns(self.routes)
        ranked = np.argsort(costs - mix.duals @ weights, kind="stable")[:most]
        return list(dict.fromkeys([*mix.routes, *(self.routes[at] for at in ranked.tolist())]))

    def _columns(self, routes: Sequence[Route]) -> tuple[Floats, Floats]:
        rows = padded(routes)
        table = visits(rows, self._task.nodes)
        weights = np.vstack([table, crossings(table, self._node.triples)], dtype=np.float64)
        return self._task.costs(rows), weights
