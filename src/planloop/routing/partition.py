"""The cheapest plan that can be put together from given routes."""

import math
from itertools import chain

import numpy as np

from planloop.core.solving import Deadline
from planloop.kernels.budget import Budget, Steps
from planloop.routing.model import Routes, RoutingModel
from planloop.routing.network import Floats
from planloop.solvers.highs import LinearProgramme
from planloop.solvers.rows import Row
from planloop.solvers.scip import add_row, minimise, new_model

_MOST_COLUMNS = 3_000
_COLUMNS_PER_SECOND = 1_000
_STEPS_PER_NODE = 100


def recombine(model: RoutingModel, plan: Routes, others: Routes, budget: Budget) -> Routes:
    """A plan no dearer than `plan`, from its routes and those others that the relaxation likes."""
    deadline = Deadline(math.inf) if isinstance(budget, Steps) else budget
    routes = [*plan, *others]
    costs = _costs(model, routes)
    ceiling = costs[: len(plan)].sum()
    if not ceiling:
        return plan
    # The solvers' tolerances are absolute.
    costs, ceiling, rows = costs * (1e4 / ceiling), 1e4 - 1e-3, _rows(model, routes)
    relaxation = LinearProgramme()
    relaxation.add_columns(costs, np.full(len(costs), math.inf))
    relaxation.add_rows(rows)
    if (optimum := relaxation.solve(deadline)) is None or optimum.objective >= ceiling:
        return plan
    reduced = costs.copy()
    for row, dual in zip(rows, optimum.duals, strict=True):
        reduced[row.columns] -= dual
    reduced[: len(plan)] = -math.inf
    most = int(min(_MOST_COLUMNS, _COLUMNS_PER_SECOND * deadline.remaining))
    if most <= len(plan):
        return plan
    kept = np.argsort(reduced, kind="stable")[:most]
    kept = kept[reduced[kept] < ceiling - optimum.objective]
    return _choose(model, [routes[at] for at in kept], costs[kept], ceiling, budget) or plan


def _choose(
    model: RoutingModel, routes: Routes, costs: Floats, ceiling: float, budget: Budget
) -> Routes:
    """No routes where nothing is found below the ceiling."""
    scip = new_model()
    chosen = [scip.addVar(vtype="B", obj=cost) for cost in costs.tolist()]
    for row in _rows(model, routes):
        add_row(scip, chosen, row)
    scip.setObjlimit(ceiling)
    # Presolving and cuts take longer here than the branching that they save.
    scip.setParam("presolving/maxrounds", 0)
    scip.setParam("separating/maxroundsroot", 0)
    scip.setParam("separating/maxrounds", 0)
    scip.setParam("misc/usesymmetry", 0)
    if isinstance(budget, Steps):
        scip.setParam("limits/nodes", 1 + budget.count // _STEPS_PER_NODE)
    outcome = minimise(scip, Deadline(math.inf) if isinstance(budget, Steps) else budget)
    if not outcome.has_solution or scip.getSolObjVal(scip.getBestSol()) >= ceiling:
        return []
    return [route for route, own in zip(routes, chosen, strict=True) if scip.getVal(own) > 0.5]


def _costs(model: RoutingModel, routes: Routes) -> Floats:
    tour = np.fromiter(chain.from_iterable((0, *route) for route in routes), np.intp)
    legs = model.distances[tour, np.roll(tour, -1)].astype(np.float64)
    return np.add.reduceat(legs, np.flatnonzero(tour == 0))


def _rows(model: RoutingModel, routes: Routes) -> list[Row]:
    """Each customer is in one route, and the routes are no more than the vehicles."""
    nodes = np.fromiter(chain.from_iterable(routes), np.intp)
    columns = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
    ends = np.bincount(nodes).cumsum()[1:-1]
    serving = np.split(columns[np.argsort(nodes, kind="stable")], ends)
    fleet = Row.of(np.ones(len(routes)), 0, model.vehicles or math.inf)
    return [*(Row(own, np.ones(len(own)), 1, 1) for own in serving), fleet]
