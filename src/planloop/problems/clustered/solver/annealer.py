"""Run the annealing in rounds that share the cache, within a budget."""

import math
from collections.abc import Callable

import numpy as np

from planloop.core.arrays import Floats
from planloop.optimisation.batching.fleet import Fleet
from planloop.optimisation.batching.sets import Owners, Sets
from planloop.optimisation.kernels.budget import Budget, Steps, slices, split
from planloop.optimisation.kernels.xorshift import new_generator
from planloop.problems.clustered.solver.annealing import AnnealingParameters, anneal, complete
from planloop.problems.clustered.solver.state import FOUND, new_state
from planloop.problems.clustered.solver.tours import Tours

# Costs are shares of the mean cost of a cluster.
_HOT, _COLD, _MARGIN, _MAX_SAVING = 1.0, 0.035, 0.06, 2.0
_MIN_PENALTY, _FIRST_PENALTY = 0.05, 3.0
_MAX_REMOVED, _KICKS = 8, 3
_ROUND_STEPS_PER_CLUSTER, _USUAL_STEPS_PER_SECOND = 400, 30_000
_SPARE_ROUTES = 8


def search(
    tours: Tours,
    fleet: Fleet,
    start: Owners | None,
    budget: Budget,
    seed: int,
    heat: float,
    tempered: Callable[[Floats], Floats],
) -> Owners:
    """The best assignment of clusters to vehicles that annealing finds within the budget.

    `heat` scales the first temperature. Below 1, each round restarts from the best assignment.
    `tempered` takes the price of barred legs out of the costs from which temperatures follow.
    """
    start = np.full(fleet.tasks, -1, np.int64) if start is None else start
    annealer = _Annealer(tours, fleet, start, seed, tempered)
    steps = (
        budget.count if isinstance(budget, Steps) else budget.remaining * _USUAL_STEPS_PER_SECOND
    )
    rounds = max(1, int(steps / (_ROUND_STEPS_PER_CLUSTER * fleet.tasks)))
    for part in split(budget, [1] * rounds):
        annealer.cool(part, heat)
    return annealer.best()


class _Annealer:
    def __init__(
        self,
        tours: Tours,
        fleet: Fleet,
        start: Owners,
        seed: int,
        tempered: Callable[[Floats], Floats],
    ) -> None:
        self._tours, self._fleet, self._generator = tours, fleet, new_generator(seed)
        # Two routes that are less than half full can be joined, so a free fleet needs few.
        enough = 2 * math.ceil(fleet.weights.sum() / fleet.capacity) + _SPARE_ROUTES
        routes = fleet.agents or fleet.tasks
        if not fleet.exactly:
            routes = min(routes, fleet.tasks, max(enough, len(np.unique(start))))
        elif routes > fleet.tasks:
            fleet.packed()
        self._state = state = new_state(fleet, len(tours.network.cluster_of), routes)
        tours.held = (*tours.held[-1:], state.entries, state.trials, state.best_entries)
        unit = float(fleet.weights.mean()) or 1.0
        state.penalty[0] = 1e3 * (float(tours.network.distances[0].max()) or 1.0) / unit
        self._start_from(start)
        self._scale = float(tempered(tours.cache.costs[state.entries]).sum()) / fleet.tasks or 1.0
        self._unit_penalty = self._scale / unit

    def cool(self, budget: Budget, heat: float) -> None:
        state, scale = self._state, self._scale
        if heat < 1 and state.counts[FOUND]:
            self._start_from(state.best_owners.copy())
        state.penalty[0] = _FIRST_PENALTY * self._unit_penalty
        hot = max(_HOT * heat, 1e-9)
        cold = min(_COLD, hot / 2)
        for spent, steps in slices(budget):
            if spent > 0.5 and not state.counts[FOUND]:
                self._start_from(self._fleet.packed())
            parameters = AnnealingParameters(
                temperature=scale * hot * (cold / hot) ** spent,
                margin=scale * _MARGIN,
                max_saving=scale * _MAX_SAVING,
                min_penalty=_MIN_PENALTY * self._unit_penalty,
                max_removed=_MAX_REMOVED,
                kicks=_KICKS,
            )
            parts = (*self._tours.parts, state, self._generator, parameters)
            while steps := steps - anneal(*parts, steps):
                self._tours.make_room()

    def best(self) -> Owners:
        if not self._state.counts[FOUND]:
            return self._fleet.packed()
        return Sets.held(self._state.best_owners).owners(self._fleet.tasks)

    def _start_from(self, start: Owners) -> None:
        """Go on from an assignment, which may leave clusters out or have too many routes."""
        state, fleet = self._state, self._fleet
        sets = Sets.held(start)
        sets = sets.take(np.argsort(-sets.sizes, kind="stable")[: len(state.entries)])
        owners = sets.owners(fleet.tasks)
        # Each route that must drive and is still empty needs a cluster that is free to go there.
        for _ in range((len(state.entries) - len(sets)) * fleet.exactly - int((owners < 0).sum())):
            owners[np.argmax(np.bincount(owners + 1)[owners + 1] * (owners >= 0))] = -1
        entries = self._tours.entries(Sets.held(owners))
        state.entries[:], state.owners[:] = 0, owners
        state.entries[: len(entries)] = entries
        state.loads[:] = np.bincount(owners + 1, fleet.weights, len(state.loads) + 1)[1:]
        while not complete(*self._tours.parts, state, self._generator):
            self._tours.make_room()
