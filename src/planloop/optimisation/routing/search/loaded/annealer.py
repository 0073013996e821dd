"""The search for routes whose loads must also fit a floor."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from planloop.core.errors import NoPlanError
from planloop.optimisation.kernels.budget import Budget, Steps, expected_steps
from planloop.optimisation.packing.cargo import Cargo
from planloop.optimisation.packing.checker import Checker
from planloop.optimisation.routing.model.arrays import Routes, RoutingModel, to_tour
from planloop.optimisation.routing.search.annealer import Annealer, Cooling, SearchResult
from planloop.optimisation.routing.search.annealing import Ruin
from planloop.optimisation.routing.search.loaded.annealing import (
    FIRST_EFFORT,
    PackingBudget,
    check_loads,
    iterate_loaded,
)
from planloop.optimisation.routing.search.loaded.load_cache import new_load_cache
from planloop.optimisation.routing.search.race import RaceStage, race
from planloop.optimisation.routing.search.routes import LimitPenalties, read_routes
from planloop.optimisation.routing.search.state import SearchState

_FROM_SCRATCH = Cooling(1.2, 0.08)
_REFINING = Cooling(0.3, 0.05)
_RUN_EFFORT_PER_CUSTOMER = 15
_SLOWNESS = 3.0
# The longest attempt at one load, in the packer's steps for each step of the search.
_ATTEMPT_SHARE, _LONGEST_ATTEMPT = 0.006, 1e6
_REPAIRS = 12


def search_loaded(
    model: RoutingModel,
    checker: Checker,
    budget: Budget,
    seed: int,
    start: Routes | None = None,
    watch: Callable[[float], None] | None = None,
) -> Routes:
    """The best routes found whose loads the checker can place. `watch` hears of each better cost.

    `start` may miss customers, break limits or not fit.
    """
    if model.fixed_edges:
        raise ValueError("The search with loads cannot keep fixed edges.")
    if len(model.demands) == 1:
        return []
    annealer = _LoadedAnnealer(model, checker, budget, seed, watch)
    annealer.pack_each_customer()
    runs = RaceStage(0.7, max(100, _RUN_EFFORT_PER_CUSTOMER * annealer.customers), _FROM_SCRATCH)
    final = _REFINING if runs.fits(annealer.effort(budget)) else _FROM_SCRATCH
    race(annealer, [start or []], budget, [runs], final)
    return annealer.best.feasible_routes()


@cache
def warm_up() -> None:
    """Compile the search, or load it from the cache."""
    model = RoutingModel(1 - np.eye(4), np.array([0.0, 1, 1, 1]), 2, np.zeros(4))
    cargo = Cargo.owned((2, 2), [[], [(1, 1)], [(1, 1)], [(1, 1)]])
    search_loaded(model, Checker(cargo), Steps(10), 0)


class _LoadedAnnealer(Annealer):
    def __init__(
        self,
        model: RoutingModel,
        checker: Checker,
        budget: Budget,
        seed: int,
        watch: Callable[[float], None] | None,
    ) -> None:
        super().__init__(model, seed)
        self.best = self._result(math.inf, [])
        """The best of all runs, at its true cost."""
        self._checker, self._budget, self._watch = checker, budget, watch
        self._slowness, steps = _SLOWNESS, expected_steps(budget)
        fills = checker.cargo.areas / math.prod(checker.cargo.floor)
        self._fill = float(fills.mean()) or 1.0
        self._load_cache = new_load_cache(fills, steps)
        self.network = self.network._replace(load_cache=self._load_cache)
        most = int(min(max(16 * FIRST_EFFORT, _ATTEMPT_SHARE * steps), _LONGEST_ATTEMPT))
        self._packing = PackingBudget(checker.packer, most, np.zeros(1, np.int64))
        self._misfits = np.zeros(self.customers, np.uint32)

    def pack_each_customer(self) -> None:
        """With all the effort that it takes, since a route of one is the last resort."""
        budget = (
            Steps(100 * self._packing.max_steps)
            if isinstance(self._budget, Steps)
            else self._budget
        )
        for node in range(1, self.customers + 1):
            if self._checker.check([node], budget) is False:
                raise NoPlanError("One customer's items do not fit a vehicle.")

    def _advance(self, state: SearchState, ruin: Ruin, temperature: float, steps: int) -> float:
        self._check_loads(state, 1)
        penalties = self._penalties(self._penalty_scale)
        feasible = iterate_loaded(
            self.network,
            self._load_cache,
            state,
            self._packing,
            ruin,
            penalties,
            temperature,
            steps,
        )
        self._offer_best_of(state)
        return feasible

    def _load(self, state: SearchState, routes: Routes, penalty_scale: float, shed: bool) -> None:
        """Shedding also takes customers off the loads that do not fit, down to ever lower fills."""
        self._load_cache.max_risk[0], safe_fill = 0.0, self._load_cache.safe_fill[0]
        super()._load(state, routes, penalty_scale, shed)
        for turn in range(_REPAIRS if shed else 0):
            misfits = self._check_loads(state, 1 if turn else 3)
            self._load_cache.safe_fill[0] = max_fill = safe_fill * (1 - turn / (_REPAIRS - 2))
            dropped: set[int] = set()
            for row in misfits:
                stops = state.current.stops[row, 1 : state.current.sizes[row] + 1]
                kept = np.count_nonzero(self._load_cache.fills[stops[:-1]].cumsum() <= max_fill)
                dropped.update(stops[kept:].tolist())
            left = [[n for n in route if n not in dropped] for route in read_routes(state.current)]
            super()._load(state, left, penalty_scale, shed)
            if not misfits:
                break
        self._load_cache.safe_fill[0] = safe_fill
        self._offer_best_of(state)

    def _check_loads(self, state: SearchState, attempts: int) -> list[int]:
        """Renew the packing budget, and return the current routes that are not known to fit."""
        budget = self._budget
        # A slice may waste a tenth of the time that is left, in the packer's microseconds.
        steps_left = math.inf if isinstance(budget, Steps) else 1e6 * budget.remaining / 10
        self._packing.steps_left[0] = 1 + min(steps_left, 1e12)
        count = check_loads(self._load_cache, state.current, self._packing, attempts, self._misfits)
        misfits: list[int] = self._misfits[:count].tolist()
        return misfits

    def _offer_best_of(self, state: SearchState) -> None:
        # The search's own sum is in single precision.
        if state.best_cost[0] >= self.best.cost * (1 - 1e-7):
            return
        routes = read_routes(state.best)
        tour = to_tour(routes)
        cost = math.fsum(self._model.distances[tour[:-1], tour[1:]].tolist())
        if cost < self.best.cost:
            self.best = SearchResult(cost, routes)
            if self._watch is not None:
                self._watch(cost)

    def _penalties(self, penalty_scale: float) -> LimitPenalties:
        plain = super()._penalties(penalty_scale)
        return plain._replace(floor=10 * penalty_scale * self._edge / self._fill)
