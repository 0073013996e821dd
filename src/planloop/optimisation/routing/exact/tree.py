"""Branch and cut on SCIP, with the capacity and duration limits added as they are broken."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyscipopt import Conshdlr, Model, Variable
from pyscipopt.scip import PY_SCIP_PARAMSETTING as SCIP_PARAMSETTING
from pyscipopt.scip import PY_SCIP_RESULT as SCIP_RESULT

from planloop.core.arrays import Flags, Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.exact.bounds import DepotDistances, resources
from planloop.optimisation.routing.exact.edges import EdgeSet
from planloop.optimisation.routing.exact.rows import (
    broken_rows,
    capacity_cut,
    capacity_sets,
    model_rows,
    routes_into,
)
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel
from planloop.optimisation.solvers import scip
from planloop.optimisation.solvers.rows import Row


class BranchAndCut:
    """A search for plans below a cutoff, which can be paused and resumed."""

    def __init__(
        self, routing: RoutingModel, depot: DepotDistances, edges: EdgeSet, sets: Flags, seed: int
    ) -> None:
        self._edges, self._cutoff = edges, math.inf
        self._model = model = _configured(seed)
        variables = [
            model.addVar(vtype="B" if most == 1 else "I", ub=most, obj=cost)
            for most, cost in zip(edges.max_uses.tolist(), edges.costs.tolist(), strict=True)
        ]
        self._limits = _RouteLimits(routing, depot, edges, variables)
        for row in model_rows(routing, edges):
            scip.add_row(model, variables, row)
        for row in self._limits.cuts(sets):
            scip.add_row(model, variables, row, removable=True)
        # These priorities are below those of the linear rows, so it judges only whole tours.
        model.includeConshdlr(
            self._limits,
            "routes",
            "capacity and duration",
            sepapriority=1_000_000,
            enfopriority=-4_000_000,
            chckpriority=-4_000_000,
            sepafreq=1,
            needscons=False,
        )

    def grow(self, cutoff: float, deadline: Deadline) -> tuple[Routes | None, scip.ScipResult]:
        """The tree's best plan so far, and what it has proven of plans below the cutoff."""
        if cutoff < self._cutoff:
            self._cutoff = cutoff
            self._model.setObjlimit(cutoff)
        outcome = scip.minimise(self._model, deadline)
        if not outcome.has_solution:
            return None, outcome
        return self._edges.decode(self._limits.values(self._model.getBestSol()))[0], outcome

    def close(self) -> None:
        """The model and its handler refer to each other, so neither would be freed soon."""
        self._model.free()


class _RouteLimits(Conshdlr):
    """The constraints of which there are too many to list."""

    def __init__(
        self,
        routing: RoutingModel,
        depot: DepotDistances,
        edges: EdgeSet,
        variables: list[Variable],
    ) -> None:
        self._routing, self._depot, self._edges = routing, depot, edges
        self._variables = variables
        self._shares = resources(routing)
        self._rounds = 0

    def conscheck(self, constraints: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        return self._judge(solution)

    def consenfops(self, *arguments: Any) -> dict[str, Any]:
        return self._judge(None)

    def consenfolp(self, *arguments: Any) -> dict[str, Any]:
        rows = broken_rows(self._routing, self._depot, self._edges, self._lp_values())
        return {"result": self._add(rows, force=True) or SCIP_RESULT.FEASIBLE}

    def conssepalp(self, *arguments: Any) -> dict[str, Any]:
        self._rounds += 1
        sets = capacity_sets(self._edges, self._shares, self._lp_values(), self._rounds)
        return {"result": self._add(self.cuts(sets), force=False) or SCIP_RESULT.DIDNOTFIND}

    def conslock(self, constraint: Any, lock_type: Any, positive: int, negative: int) -> None:
        locks = positive + negative
        for variable in self._variables:
            self.model.addVarLocksType(variable, lock_type, locks, locks)

    def cuts(self, sets: Flags) -> list[Row]:
        needs = routes_into(self._shares, sets)
        return [capacity_cut(self._edges, *cut) for cut in zip(sets, needs, strict=True)]

    def values(self, solution: Any) -> Floats:
        value = self.model.getSolVal
        return np.array([value(solution, variable) for variable in self._variables])

    def _lp_values(self) -> Floats:
        return np.array([variable.getLPSol() for variable in self._variables])

    def _judge(self, solution: Any) -> dict[str, Any]:
        broken = any(broken_rows(self._routing, self._depot, self._edges, self.values(solution)))
        return {"result": SCIP_RESULT.INFEASIBLE if broken else SCIP_RESULT.FEASIBLE}

    def _add(self, rows: Iterable[Row], force: bool) -> Any:
        result = None
        for row in rows:
            if scip.add_cut(self.model, self._variables, row, force):
                return SCIP_RESULT.CUTOFF
            result = SCIP_RESULT.SEPARATED
        return result


def _configured(seed: int) -> Model:
    model = scip.new_model(seed)
    scip.allow_lazy_constraints(model)
    # These see only the rows stated so far. On routing models they cost more than they save.
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParam("conflict/enable", False)
    # Strong branching does not see the capacity cuts either, so a little of it is enough.
    model.setParam("branching/relpscost/maxreliable", 1.0)
    model.setParam("branching/relpscost/sbiterquot", 0.1)
    model.setParam("branching/relpscost/sbiterofs", 5000)
    # Nearly all weights are 1, and few cuts stay useful from one node to the next.
    model.setParam("lp/scaling", 0)
    model.setParam("lp/presolving", False)
    model.setParam("lp/rowagelimit", 3)
    model.setParam("separating/cutagelimit", 30)
    model.setParam("separating/maxstallrounds", 4)
    return model
