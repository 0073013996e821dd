"""Runs of the annealing on one model, each from a start of its own."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from planloop.core.arrays import Floats
from planloop.core.errors import NoPlanError
from planloop.optimisation.kernels.budget import Budget, Steps, expected_steps, slices
from planloop.optimisation.kernels.xorshift import new_generator
from planloop.optimisation.routing.model.arrays import AVOIDING, Routes, RoutingModel
from planloop.optimisation.routing.search.annealing import Ruin, complete, iterate
from planloop.optimisation.routing.search.barred import BarredPenalty
from planloop.optimisation.routing.search.network import (
    Indices,
    Network,
    build_network,
    typical_edge,
)
from planloop.optimisation.routing.search.partners import without_parted
from planloop.optimisation.routing.search.routes import (
    LimitPenalties,
    RouteArrays,
    read_routes,
    write_routes,
)
from planloop.optimisation.routing.search.state import SearchState, new_state

Doubt: TypeAlias = Callable[[NDArray[np.intp]], Floats]
"""For each row of two nodes, how unlikely a good plan is to have that edge, from 0 to 1."""

_CENTRES_PER_CUSTOMER = 4
# No customer is ever left alone, so that a wrong belief costs time but cannot bar a plan.
_MIN_DOUBT = 0.1
_FOCUS = 2.5

_MEAN_REMOVED = 11
_LONGEST_STRING = 12
_CROSSING_RATE = 0.2
# Windows make more routes cheaper than the loads need, yet a route's first stop never pays.
_OPENING_RATE = 0.03
# A ruin often leaves a barred leg, which only a later insertion removes.
_PATIENCE_IF_BARRED = 0.3
_SLOWNESS_OF_WINDOWS = 2.0
_EFFORT_PER_DEGREE = 50
_QUENCH_SHARE = 0.15
_STEPS_PER_WEIGHTING = 2_000
# The penalties adapt until this share of the steps end within all limits.
_FEASIBLE_SHARE = 0.4
_MIN_PENALTY_SCALE, _MAX_PENALTY_SCALE = 1e-2, 1e9


class Cooling(NamedTuple):
    """The first and the last temperature, in typical edges."""

    hot: float
    cold: float

    def at(self, progress: float) -> float:
        """The temperature once this share of the budget is spent.

        Little happens in the cold, so the search lingers above it and is quenched at the end.
        """
        quench = min(1.0, (1 - progress) / _QUENCH_SHARE)
        temperature: float = self.hot * (self.cold / self.hot) ** progress * quench
        return temperature


class SearchResult(NamedTuple):
    """The best routes of a run, and their cost."""

    cost: float
    """With the discounts that were in force. It is infinite where the routes break a limit."""
    routes: Routes

    def feasible_routes(self) -> Routes:
        """The routes. Raises `NoPlanError` if they break a limit."""
        if self.cost == math.inf:
            raise NoPlanError("No plan within the limits was found in the time given.")
        return self.routes


class _ResultWithBarredLegs(SearchResult):
    """A result whose failure names the barred legs, which may be its only cause."""

    def feasible_routes(self) -> Routes:
        if self.cost == math.inf:
            raise NoPlanError(AVOIDING)
        return self.routes


class Annealer:
    """Runs the search on one model. The random state and the penalties carry over between runs."""

    def __init__(
        self,
        model: RoutingModel,
        seed: int,
        costs: Floats | None = None,
        twins: Indices | None = None,
        opening_rate: float | None = None,
    ) -> None:
        """`opening_rate` is the share of steps that open a route, whatever its first stop costs."""
        self.network = network = build_network(model, costs, twins)
        self._model = model
        usual_rate = _OPENING_RATE if network.windowed else 0.0
        self._opening_rate = usual_rate if opening_rate is None else opening_rate
        self.customers = len(network.demands) - 1
        self._max_vehicles = min(self.customers, model.vehicles or self.customers)
        self._generator = new_generator(seed)
        self._edge = typical_edge(network, model.distances)
        self._barred = BarredPenalty(network, self._edge)
        self._result = SearchResult if model.barred is None else _ResultWithBarredLegs
        self._demand = float(network.demands.mean()) or 1.0
        self._largest_first = (1 + np.argsort(-network.demands[1:], kind="stable")).astype("u4")
        self._penalty_scale = 1.0
        self._discount = 0.0
        self._slowness = _SLOWNESS_OF_WINDOWS if network.windowed else 1.0

    def effort(self, budget: Budget) -> float:
        """About how many steps the budget has for each customer."""
        slowness = 1.0 if isinstance(budget, Steps) else self._slowness
        return expected_steps(budget) / slowness / self.customers

    def anneal(
        self, start: Routes, budget: Budget, cooling: Cooling, doubt: Doubt | None = None
    ) -> SearchResult:
        """The best plan of one run from `start`, which may miss customers or break limits.

        With `doubt`, the ruin starts more often at edges that a good plan is unlikely to have.
        """
        with self._barred.in_force():
            state = self._run(without_parted(self._model, start), budget, cooling, doubt)
        cost = float(state.best_cost[0])
        routes = read_routes(state.best if cost < math.inf else state.current)
        return self._result(cost, routes)

    def _run(
        self, start: Routes, budget: Budget, cooling: Cooling, doubt: Doubt | None
    ) -> SearchState:
        state = self._repair(self._barred.without_barred(start))
        self._barred.relax()
        # The repaired plan stays as the best so far, but repairing tears routes apart. The search
        # does better from the start as it is, easing out of what it breaks.
        self._load(state, start, self._penalty_scale, shed=False)
        ruin = self._ruin(state)
        # A short run could not recover from the full heat.
        hot = min(cooling.hot, self.effort(budget) / _EFFORT_PER_DEGREE)
        cooling = Cooling(max(hot, cooling.cold), cooling.cold)
        before, until_weighting = 0.0, 0
        for progress, steps in slices(budget):
            if doubt is not None and until_weighting <= 0:
                ruin = ruin._replace(centres=weighted_centres(state.current, doubt))
                until_weighting = _STEPS_PER_WEIGHTING + 6 * self.customers
            until_weighting -= steps
            temperature = self._edge * cooling.at(progress)
            feasible = self._advance(state, ruin, temperature, steps)
            # A short run must adapt faster, or it would end before it is feasible again.
            pace, before = min(2.0, max(0.1, 20 * (progress - before))), progress
            self._penalty_scale *= math.exp(pace * (_FEASIBLE_SHARE - feasible))
            self._penalty_scale = min(
                _MAX_PENALTY_SCALE, max(_MIN_PENALTY_SCALE, self._penalty_scale)
            )
            if self._barred.adapt(state.current, progress, steps):
                # This measures the routes again.
                complete(self.network, state, self._largest_first, self._penalties(1.0), False)
        return state

    @contextmanager
    def discounted(self, edges: NDArray[np.intp], amounts: Floats | float) -> Iterator[None]:
        """Make these edges cheaper in both directions, by amounts given in typical edges."""
        costs, before = self.network.costs, self._discount
        tails, heads = edges.T
        forth, back = costs[tails, heads], costs[heads, tails]
        discounts = self._edge * np.where(tails == heads, 0.0, amounts)
        costs[tails, heads], costs[heads, tails] = forth - discounts, back - discounts
        self._discount += float(discounts.max(initial=0))
        try:
            yield
        finally:
            costs[tails, heads], costs[heads, tails], self._discount = forth, back, before

    def _advance(self, state: SearchState, ruin: Ruin, temperature: float, steps: int) -> float:
        """Returns the share of the steps that ended within all limits."""
        penalties = self._penalties(self._penalty_scale)
        return iterate(self.network, state, ruin, penalties, temperature, steps) / steps

    def _repair(self, start: Routes) -> SearchState:
        """Repair the start, in a fleet that has vehicles to spare unless the model forbids it."""
        network = self.network
        needed = max(len(start), math.ceil(network.demands.sum() / network.capacity))
        vehicles = min(self._max_vehicles, needed + needed // 8 + 3)
        while True:
            longest = max(_max_stops(network), math.ceil((self.customers + 1) / vehicles))
            nodes = self.customers + 1
            state = new_state(vehicles, longest, nodes, self._generator, network.windowed)
            self._load(state, start, _MAX_PENALTY_SCALE, shed=True)
            if vehicles == self._max_vehicles or np.count_nonzero(state.trial.sizes == 0) >= 2:
                return state
            vehicles = min(self._max_vehicles, vehicles + vehicles // 2)

    def _load(self, state: SearchState, routes: Routes, penalty_scale: float, shed: bool) -> None:
        write_routes(state.trial, sorted(routes, key=len, reverse=True))
        complete(self.network, state, self._largest_first, self._penalties(penalty_scale), shed)

    def _ruin(self, state: SearchState) -> Ruin:
        sizes = state.trial.sizes
        string = min(_LONGEST_STRING, math.ceil(sizes[sizes > 0].mean()))
        strings = 4 * _MEAN_REMOVED / (1 + string) - 1
        opening = self._opening_rate
        ruin = Ruin(self._largest_first, strings, string, _CROSSING_RATE, self._discount, opening)
        return ruin if self._model.barred is None else ruin._replace(patience=_PATIENCE_IF_BARRED)

    def _penalties(self, penalty_scale: float) -> LimitPenalties:
        return LimitPenalties(10 * penalty_scale * self._edge / self._demand, 10 * penalty_scale)


def _max_stops(network: Network) -> int:
    """A few more than the most customers that one vehicle can carry."""
    smallest_first = np.cumsum(np.sort(network.demands[1:]))
    return int(np.searchsorted(smallest_first, network.capacity, side="right")) + 2


def weighted_centres(plan: RouteArrays, doubt: Doubt) -> Indices:
    """Centres for the ruin: customers, each repeated by a power of its edges' doubt."""
    stops = plan.stops[:, : plan.sizes.max() + 1]
    driven = np.arange(stops.shape[1]) <= plan.sizes[:, None]
    tour = np.append(stops[driven], 0).astype(np.intp)
    doubts = doubt(np.column_stack([tour[:-1], tour[1:]]))
    weights = np.where(tour[1:-1] > 0, _MIN_DOUBT + doubts[:-1] + doubts[1:], 0) ** _FOCUS
    totals = np.cumsum(weights)
    count = _CENTRES_PER_CUSTOMER * (len(plan.route_of) - 1)
    chosen = np.searchsorted(totals, (np.arange(count) + 0.5) * (totals[-1] / count))
    return np.array(tour[1 + chosen], np.uint32)
