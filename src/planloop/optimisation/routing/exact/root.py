"""The linear relaxation with capacity cuts, solved on few edges and priced against all of them.

It gives a bound on instances too large for a tree, and rules out most edges before a tree is built.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.core.solving import Deadline
from planloop.optimisation.routing.exact.bounds import resources
from planloop.optimisation.routing.exact.edges import EdgeSet
from planloop.optimisation.routing.exact.rows import (
    capacity_sets,
    crossing_cut,
    model_rows,
    routes_into,
)
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.solvers.highs import LinearProgramme, Optimum
from planloop.optimisation.solvers.rows import Row

_FIRST_EDGES_PER_NODE = 8
_MAX_RINGS = 50
_STALLED_ROUNDS = 8
_MIN_PROGRESS = 1e-4


class Root(NamedTuple):
    """What the root relaxation has proven."""

    bound: float
    reduced_costs: Floats
    """A plan that drives an edge costs at least this much more than the bound."""
    sets: Flags
    """The sets whose cuts hold the bound up."""


def relax(
    model: RoutingModel,
    edges: EdgeSet,
    plan: Routes | None,
    cutoff: float,
    deadline: Deadline,
    seed: int,
) -> Root:
    """Solve the root LP, adding cuts and edges until the bound stalls or reaches the cutoff."""
    best = Root(0.0, np.zeros(len(edges)), np.zeros((0, edges.nodes), np.bool_))
    relaxation = _Relaxation(model, edges, plan)
    objectives: list[float] = []
    pause = 0.0
    while optimum := relaxation.programme.solve(Deadline(deadline.at - pause)):
        began = time.perf_counter()
        root, reduced = relaxation.price(optimum.duals)
        best = max(root, best, key=lambda each: each.bound)
        objectives.append(optimum.objective)
        recent = objectives[-_STALLED_ROUNDS:]
        stalled = len(recent) == _STALLED_ROUNDS and np.ptp(recent) < _MIN_PROGRESS * recent[0]
        if best.bound >= cutoff or stalled or not deadline.remaining:
            break
        cut = relaxation.renew_cuts(optimum, seed + len(objectives))
        if not (relaxation.admit_edges(reduced) or cut):
            break
        pause = time.perf_counter() - began
    return best


class _Relaxation:
    def __init__(self, model: RoutingModel, edges: EdgeSet, plan: Routes | None) -> None:
        self._model, self._edges, self._shares = model, edges, resources(model)
        self._rows, self._max_uses = list(model_rows(model, edges)), edges.max_uses
        # The plan's edges keep the programme feasible whatever is cut.
        tour = to_tour(plan or []).tolist()
        first = edges.cheapest(_FIRST_EDGES_PER_NODE) | edges.along(tour)
        self._chosen = np.flatnonzero(first | (edges.tails == 0) | (edges.heads == 0))
        self._core = core = edges.subset(self._chosen)
        self._sets = _first_sets(model, self._shares[0], plan or [])
        self._idle = np.zeros(len(self._sets), np.int64)
        self.programme = LinearProgramme()
        self.programme.add_columns(core.costs, core.max_uses)
        self.programme.add_rows([*model_rows(model, core), *self._cuts(core, self._sets)])

    def price(self, duals: Floats) -> tuple[Root, Floats]:
        """The Lagrangian bound, which holds for any duals, and each edge's reduced cost."""
        edges, reduced, bound = self._edges, self._edges.costs.copy(), 0.0
        for row, dual in zip(self._rows, duals.tolist(), strict=False):
            side = row.lower if dual > 0 else row.upper
            if dual and math.isfinite(side):
                reduced[row.columns] -= dual * row.weights
                bound += dual * side
        binding = duals[len(self._rows) :] > 0
        sets, set_duals = self._sets[binding], duals[len(self._rows) :][binding]
        bound += 2 * float(routes_into(self._shares, sets) @ set_duals)
        # An edge pays the dual of each set that holds exactly one of its ends.
        shared = (sets.T * set_duals) @ sets
        own = shared.diagonal()
        reduced -= own[edges.tails] + own[edges.heads] - 2 * shared[edges.tails, edges.heads]
        bound += (np.minimum(reduced, 0) * self._max_uses).sum()
        return Root(float(bound), np.maximum(reduced, 0), sets), reduced

    def renew_cuts(self, optimum: Optimum, seed: int) -> bool:
        """Add violated cuts, and drop those long unused. False if none is violated."""
        self._idle = np.where(optimum.duals[len(self._rows) :] > 0, 0, self._idle + 1)
        stale = self._idle > 3
        self.programme.drop_rows(len(self._rows) + np.flatnonzero(stale))
        found = capacity_sets(self._core, self._shares, optimum.values, seed)
        self.programme.add_rows(self._cuts(self._core, found))
        self._sets = np.concatenate([self._sets[~stale], found])
        self._idle = np.concatenate([self._idle[~stale], np.zeros(len(found), np.int64)])
        return len(found) > 0

    def admit_edges(self, reduced: Floats) -> bool:
        """Add the edges that would lower the objective most. False if none would."""
        wanted = reduced < -1e-7
        wanted[self._chosen] = False
        new = np.flatnonzero(wanted)
        if not len(new):
            return False
        new = new[np.argsort(reduced[new])[: self._edges.nodes]]
        added = self._edges.subset(new)
        rows = [*model_rows(self._model, added), *self._cuts(added, self._sets)]
        self.programme.add_columns(added.costs, added.max_uses, rows)
        self._chosen = np.concatenate([self._chosen, new])
        self._core = self._edges.subset(self._chosen)
        return True

    def _cuts(self, edges: EdgeSet, sets: Flags) -> list[Row]:
        needs = routes_into(self._shares, sets)
        return [crossing_cut(edges, *cut) for cut in zip(sets, needs, strict=True)]


def _first_sets(model: RoutingModel, loads: Floats, plan: Routes) -> Flags:
    """Sets that separation would take many rounds to find.

    They are the plan's routes, and the farthest customers that just need one more vehicle.
    """
    farthest_first = 1 + np.argsort(-model.distances[0, 1:])
    vehicles = np.ceil(np.cumsum(loads[farthest_first]))
    rings = [farthest_first[: last + 2] for last in np.flatnonzero(np.diff(vehicles))]
    step = 1 + len(rings) // _MAX_RINGS
    sets = np.zeros((len(plan) + len(rings[::step]), len(loads)), np.bool_)
    for inside, customers in zip(sets, [*plan, *rings[::step]], strict=True):
        inside[np.asarray(customers)] = True
    return sets
